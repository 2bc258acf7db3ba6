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

// A priority ranks a management key. A smaller number is a higher priority ("Recovery and replacement of
// keys").
type priority int64

const (
	highest priority = 0
	// lowest is the priority of a key that states none. The specification makes the member optional and names
	// no default.
	lowest priority = math.MaxInt64
)

// parsePriority reads an integer from 0 up.
func parsePriority(object *jsontree.Object, member string, ifAbsent priority) (priority, error) {
	if object.Get(member) == nil {
		return ifAbsent, nil
	}
	number, ok := object.Get(member).(jsontree.Number)
	// The number is compared as it is written, because as a float 1e-400 would be 0, the highest priority.
	whole := jsontree.Number(strconv.FormatFloat(math.Trunc(number.Float()), 'f', 0, 64))
	if strings.Trim(string(number), "0123456789") == "" {
		whole = number
	}
	if !ok || number.Float() < 0 || !jsontree.Equal(number, whole) {
		return 0, fmt.Errorf("%s is not an integer from 0 up", member)
	}
	value, _ := strconv.ParseInt(string(whole), 10, 64) // On overflow it returns the largest int64.
	return min(priority(value), lowest-1), nil
}

// parseRequirement reads the lowest priority that may revoke an item ("Recovery and replacement of keys").
// Without a priorityRequirement that is a management key's own priority. A DID key or a service has no
// priority, so any management key may then revoke it.
func (it *item) parseRequirement(object *jsontree.Object) (err error) {
	it.RevokedBy, err = parsePriority(object, "priorityRequirement", it.Priority)
	return err
}

// mayRevoke checks that the signer has the priority that an item requires, or a higher one ("Update").
func mayRevoke(signer priority, it *item) error {
	if signer > it.RevokedBy {
		return evidence.Reasonf(did.ReasonUnauthorized, "%q can be revoked only at priority %d or higher",
			it.Name, it.RevokedBy)
	}
	return nil
}

// mayAdd checks that no new management key has a higher priority than the signer, and that the signer adds
// one of its own priority only while it revokes itself ("Update"). Any management key may add a DID key or
// a service, since those have no priority.
//
// Departure: with compat, a signer of priority 0 may add keys of priority 0 freely, as a later revision of
// the specification allows.
func (h *History) mayAdd(signer *item, added []*item, signerRevoked bool) error {
	equals := 0
	for _, key := range added {
		switch {
		case key.List != managementKeys:
		case key.Priority < signer.Priority:
			return evidence.Reasonf(did.ReasonUnauthorized,
				"%q would have a higher priority than its signer", key.Name)
		case key.Priority == signer.Priority:
			equals++
		}
	}
	if equals == 0 || equals == 1 && signerRevoked || h.compat && signer.Priority == highest {
		return nil
	}
	return evidence.Reasonf(did.ReasonUnauthorized,
		"a key can add one key of its own priority, and only by revoking itself")
}

// mayDeactivate checks that the signer has the highest priority ("Deactivation").
func mayDeactivate(signer *item) error {
	if signer.Priority != highest {
		return evidence.Reasonf(did.ReasonUnauthorized, "only a key of priority 0 can deactivate")
	}
	return nil
}

func (r itemRecord) isPriorityZeroKey() bool {
	return r.List == managementKeys && r.Priority == highest
}

// leavesPriorityZeroKey reports whether a management key of priority 0 is active after the change.
// "Creation" requires that of the first entry.
//
// Departure: it is required of every update too, as py-factom-did requires it.
func (c *draft) leavesPriorityZeroKey() bool { return c.priorityZeroKeys > 0 }
