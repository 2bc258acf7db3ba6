package rules

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

const (
	schemaVersion = "1.0.0"
	// knownMethodVersion is the only didMethodVersion for which rules were ever published.
	knownMethodVersion = "0.2.0"
)

var errSchemaVersion = evidence.Reasonf(did.ReasonUnsupportedVersion, "its schema version is not "+schemaVersion)

// create applies the first entry of a chain, which must be a DIDManagement entry ("Creation").
func (h *History) create(entry wire.Entry) error {
	switch kind := extID(entry, 0); {
	case wire.ChainID(entry.ExtIDs) != h.chain.ID:
		return errors.New("the chain id does not follow from it, so the true first entry is not held")
	case !wire.Fits(entry):
		return errTooLarge
	case kind == legacyKind && h.compat:
		return h.createLegacy(entry)
	case kind == legacyKind:
		return evidence.Reasonf(did.ReasonUnsupportedVersion,
			"it makes a legacy identity, which resolves only with DIDRESOLVER_FACTOM_COMPAT")
	case kind != "DIDManagement":
		return evidence.Reasonf(did.ReasonUnrelated, "it is not a DIDManagement entry")
	case extID(entry, 1) != schemaVersion:
		return errSchemaVersion
	}
	content, err := parseContent(entry)
	if err != nil {
		return err
	}
	if content.Get("didMethodVersion") != knownMethodVersion {
		return evidence.Reasonf(did.ReasonUnsupportedVersion, "its didMethodVersion is not "+knownMethodVersion)
	}
	// Departure: factom-did-js writes "services" for "service" in first entries, so that spelling is read too.
	if content.Get(string(services)) == nil {
		content.Set(string(services), content.Get("services"))
	}
	added, err := h.parseItems(content)
	if err != nil {
		return err
	}
	c := h.newDraft()
	if err := c.add(added); err != nil {
		return err
	}
	if !c.leavesPriorityZeroKey() {
		return errors.New("it has no management key of priority 0")
	}
	c.commit()
	h.pending.MethodVersion = knownMethodVersion
	return nil
}

func parseContent(entry wire.Entry) (*jsontree.Object, error) {
	content, err := jsontree.Strict.ParseObject(entry.Content)
	if err != nil {
		return nil, fmt.Errorf("its content is %w", err)
	}
	return content, nil
}
