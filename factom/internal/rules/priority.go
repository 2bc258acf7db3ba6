package rules

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A priority is the stronger the smaller it is.
type priority int64

const (
	top    priority = 0
	lowest priority = math.MaxInt64
)

func parsePriority(object *jsontree.Object, member string, ifAbsent priority) (priority, error) {
	if object.Get(member) == nil {
		return ifAbsent, nil
	}
	number, ok := object.Get(member).(jsontree.Number)
	// Through a double, 1e-400 would become the highest priority.
	whole := jsontree.Number(strconv.FormatFloat(math.Trunc(number.Float()), 'f', 0, 64))
	if strings.Trim(string(number), "0123456789") == "" {
		whole = number
	}
	if !ok || number.Float() < 0 || !jsontree.Equal(number, whole) {
		return 0, fmt.Errorf("%s is not an integer from 0 up", member)
	}
	value, _ := strconv.ParseInt(string(whole), 10, 64) // Out of range, it is the largest.
	return min(priority(value), lowest-1), nil
}

// mayAdd weighs only new management keys: any manager may add a DID key or a service.
func (h *History) mayAdd(signer *item, added []*item, signerRevoked bool) error {
	equals := 0
	for _, key := range added {
		switch {
		case key.id.list != managementKeys:
		case key.priority < signer.priority:
			return evidence.Reasonf(did.ReasonUnauthorized, "%q would have a higher priority than its signer", key.id.name)
		case key.priority == signer.priority:
			equals++
		}
	}
	if equals == 0 || equals == 1 && signerRevoked || h.compat && signer.priority == top {
		return nil
	}
	return evidence.Reasonf(did.ReasonUnauthorized, "a key can add one key of its own priority, and only by revoking itself")
}
