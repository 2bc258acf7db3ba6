package rules

import (
	"errors"
	"math/big"
	"regexp"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

var methodVersionForm = regexp.MustCompile(`^([0-9]+)\.([0-9]+)\.([0-9]+)$`)

// upgrade applies a DIDMethodVersionUpgrade entry, which any management key may sign. No rules exist for a
// later version, so the document stays as it is from here on, and updates are ignored.
//
// Departure: a deactivation is still applied, so that an upgrade cannot keep the owner from ending the DID.
func (h *History) upgrade(_ *item, content *jsontree.Object) error {
	version, _ := content.Text("didMethodVersion")
	if !methodVersionForm.MatchString(version) {
		return errors.New("its didMethodVersion is not of the form x.y.z")
	}
	if slices.CompareFunc(versionNumbers(version), versionNumbers(h.Latest.MethodVersion), (*big.Int).Cmp) <= 0 {
		return evidence.Reasonf(did.ReasonConflict,
			"its didMethodVersion is not greater than %.60s", h.Latest.MethodVersion)
	}
	h.pending.MethodVersion = version
	return nil
}

func versionNumbers(version string) (numbers []*big.Int) {
	for _, digits := range methodVersionForm.FindStringSubmatch(version)[1:] {
		number, _ := new(big.Int).SetString(digits, 10)
		numbers = append(numbers, number)
	}
	return numbers
}
