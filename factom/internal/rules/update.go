package rules

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// update applies a DIDUpdate entry ("Update"). All revocations come before the additions ("DID Resolution"),
// so an entry can replace an item and keep its id. The rules on priorities are in priority.go.
func (h *History) update(signer *item, content *jsontree.Object) error {
	if h.Latest.MethodVersion != knownMethodVersion {
		return evidence.Reasonf(did.ReasonUnsupportedVersion,
			"the DID was upgraded to version %.60s, whose rules are not known", h.Latest.MethodVersion)
	}
	revoke, revokeErr := section(content, "revoke")
	add, addErr := section(content, "add")
	if err := errors.Join(revokeErr, addErr); err != nil {
		return err
	}
	c := h.newDraft()
	err := eachListed(revoke, func(l list, object *jsontree.Object) error {
		id, err := h.parseItemID(l, object)
		if err != nil {
			return err
		}
		var named purposes
		if l == didKeys {
			if named, err = parsePurposes(object); err != nil {
				return err
			}
		}
		return c.revoke(id, named, signer.Priority)
	})
	if err != nil {
		return fmt.Errorf("revoke: %w", err)
	}
	added, err := h.parseItems(add)
	if err == nil {
		err = h.mayAdd(signer, added, c.remaining(signer) == 0)
	}
	if err == nil {
		err = c.add(added)
	}
	if err != nil {
		return fmt.Errorf("add: %w", err)
	}
	if !c.leavesPriorityZeroKey() {
		return evidence.Reasonf(did.ReasonConflict, "it would leave no management key of priority 0")
	}
	c.commit()
	return nil
}

// section returns the member "revoke" or "add", or nil if it is absent.
func section(content *jsontree.Object, name string) (*jsontree.Object, error) {
	object, ok := content.Object(name)
	if !ok && content.Get(name) != nil {
		return nil, fmt.Errorf("%s is not an object", name)
	}
	return object, nil
}
