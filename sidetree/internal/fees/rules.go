// Package fees is ION's proof of fee, as functions without I/O: the normalized fee,
// the minimum fee, value time locks, and the selection of a block's anchors.
//
// The specification leaves the formulas to each method (§ Proof of Fee), so these are the reference
// implementation's. They use float64 in the same order as it does, because exact arithmetic would disagree with
// ION's nodes at the boundaries.
package fees

import (
	"fmt"
	"strconv"
	"strings"
)

// maxWindow bounds the blocks that are summed for each new one.
const maxWindow = 100_000

// Rules are a network's parameters.
type Rules struct {
	// Initial is the normalized fee, in satoshis, of the first Window blocks.
	Initial float64
	Window  int64
	// Fluctuation is the share by which the fee can move from one block to the next.
	Fluctuation float64
	// LockDuration is the only duration, in blocks, that a lock may have.
	LockDuration int64
}

// Parse reads "off", for which it returns nil, "mainnet", "testnet", or the form
// that [Rules.String] writes.
func Parse(text string) (*Rules, error) {
	switch text {
	case "off":
		return nil, nil //nolint:nilnil // Having no rules is a valid setting.
	case "mainnet":
		return &Rules{Initial: 1000, Window: 100, Fluctuation: 0.00001, LockDuration: 4500}, nil
	case "testnet":
		return &Rules{Initial: 400, Window: 1000, Fluctuation: 0.00001, LockDuration: 150}, nil
	}
	values := map[string]float64{}
	parts := strings.Split(text, ",")
	for _, part := range parts {
		name, number, _ := strings.Cut(strings.TrimSpace(part), "=")
		if value, err := strconv.ParseFloat(number, 64); err == nil && value >= 0 && value < 1<<40 {
			values[name] = value
		}
	}
	initial, hasInitial := values["initial"]
	fluctuation, hasFluctuation := values["fluctuation"]
	r := &Rules{initial, int64(values["window"]), fluctuation, int64(values["lock"])}
	if len(parts) != 4 || !hasInitial || !hasFluctuation || fluctuation >= 1 || r.Window < 1 || r.Window > maxWindow ||
		r.LockDuration < 1 || float64(r.Window) != values["window"] || float64(r.LockDuration) != values["lock"] {
		return nil, fmt.Errorf(
			"%.100q is not off, mainnet, testnet, or like initial=1000,window=100,fluctuation=0.00001,lock=4500", text)
	}
	return r, nil
}

func (r *Rules) String() string {
	if r == nil {
		return "off"
	}
	return fmt.Sprintf("initial=%g,window=%d,fluctuation=%g,lock=%d", r.Initial,
		r.Window, r.Fluctuation, r.LockDuration)
}
