package rules

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/did"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// judge returns the status that a delta would get now, and the reason unless it is ready.
func (m *Batch) judge(c *candidate) (Status, error) {
	s, f := m.state, c.fragment
	if s.genesis.fragment.isBare {
		return Refused, evidence.Reasonf(did.ReasonUnauthorized,
			"the genesis has no keys to manage it, so it takes no updates")
	}
	m.checkSignatures(c, s)
	// Items are immutable (CRDTs), so an id cannot be defined again.
	for _, it := range f.adds {
		if s.defined[it.id] != nil {
			return Refused, evidence.Reasonf(did.ReasonConflict,
				"the id %.60q is taken, and an id is never used again", it.id)
		}
	}
	privileges := s.privilegesFor(f)
	// All changes in a delta must share one authorization (Backing Storage).
	if len(privileges) > 1 {
		return Refused, explainMixture(privileges)
	}
	for _, id := range f.deletes {
		if s.defined[id] == nil {
			return Waiting, evidence.Reasonf(did.ReasonAwaitsDelta, "it deletes %.60q, which is not defined yet", id)
		}
	}
	held, err := m.holds(c, privileges[0])
	old := s.replacedKey(f)
	if held || old != nil && slices.Contains(c.signers, old) && m.mayRotate(c, old) {
		return Admitted, nil
	}
	return Waiting, c.explainMissingPrivilege(privileges[0], old, err)
}

// privilegesFor cannot count the deletion of an id that is not defined yet.
func (s *state) privilegesFor(f *fragment) []privilege {
	needed := map[privilege]bool{}
	for _, it := range f.adds {
		needed[it.kind] = true
	}
	for _, id := range f.deletes {
		if deleted := s.defined[id]; deleted != nil {
			needed[deleted.kind] = true
		}
	}
	return slices.Sorted(maps.Keys(needed))
}

func explainMixture(needed []privilege) error {
	return fmt.Errorf("it needs %s and %s, and one delta may need only one privilege", needed[0], needed[1])
}

// holds reports whether the signers meet any rule that grants p (authorization). A rule that this batch deletes
// still counts.
func (m *Batch) holds(c *candidate, p privilege) (held bool, gaveUp error) {
	distinct := distinctSigners(m.state, c.signers...)
	for rule := range m.state.rules.grants(subjectsOf(p, c.signers...), m.number) {
		if m.stopped() != nil {
			break
		}
		met, err := rule.condition.MetBy(distinct)
		if met {
			return true, nil
		} else if err != nil {
			gaveUp = err
		}
	}
	return false, gaveUp
}

// mayRotate reports whether the signers may replace the old key. Every key may, "unless rules specify otherwise"
// (Privilege Inventory, rotate). We take that to mean a rule that grants rotate to anyone, or that revokes it from
// this key. Such a limit applies if it existed when the batch began and has not been deleted.
func (m *Batch) mayRotate(c *candidate, old *definition) bool {
	if !m.isLimited(old) {
		return true
	}
	held, _ := m.holds(c, rotate)
	return held
}

func (m *Batch) isLimited(old *definition) bool {
	for _, rule := range m.state.rules.rotateGrants {
		if !rule.wasThereBefore(m.number) {
			break
		} else if rule.deletions == 0 {
			return true
		}
	}
	for rule := range m.state.rules.revocations(old) {
		if rule.deletions == 0 && rule.wasThereBefore(m.number) {
			if met, err := rule.condition.MetBy(distinctSigners(m.state, old)); met || err != nil {
				return true
			}
		}
	}
	return false
}

func (c *candidate) explainMissingPrivilege(needed privilege, replacedKey *definition, gaveUp error) error {
	reasons := []string{"it needs " + string(needed)}
	if replacedKey != nil {
		reasons[0] += ", or the signature of #" + replacedKey.id + " and the right to rotate"
	}
	if len(c.signers) > 0 {
		reasons = append(reasons, "its signers do not have that")
	}
	if gaveUp != nil {
		reasons = append(reasons, gaveUp.Error())
	}
	return c.explainSignatures(reasons...)
}

// explainSignatures adds what is wrong with the signatures, which also decides the code.
func (c *candidate) explainSignatures(reasons ...string) error {
	code := did.ReasonUnauthorized
	if c.skipped != nil {
		code, reasons = evidence.CodeOf(c.skipped), append(reasons, c.skipped.Error())
	}
	if len(c.unchecked) > 0 {
		first := bareID(c.unchecked[0].Key)
		code, reasons = did.ReasonAwaitsDelta, append(reasons, fmt.Sprintf("the key %.60q is not defined", first))
	}
	if c.skipped == nil && len(c.unchecked)+len(c.signers) == 0 {
		reasons = append(reasons, "no live key has signed it")
	}
	return evidence.Reasonf(code, "%s", strings.Join(reasons, "; "))
}
