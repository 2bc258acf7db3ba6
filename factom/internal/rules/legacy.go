package rules

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/mr-tron/base58"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A legacy identity is a chain of Factom's older identity format: a list of Ed25519 keys, ordered by priority.
//
// Departure: the specification does not know these chains. They resolve only with compat, to the document that
// the Universal Resolver's earlier drivers gave.
const (
	legacyKind  = "IdentityChain"
	idpubPrefix = "\x03\x45\xef\x9d\xe0"
	idpubLength = 55
)

func (h *History) createLegacy(entry wire.Entry) error {
	content, err := parseContent(entry)
	if err != nil {
		return err
	}
	idpubs, err := jsontree.List[string](content, "keys")
	if err != nil || len(idpubs) == 0 || !jsontree.Equal(content.Get("version"), jsontree.Number("1")) {
		return errors.New("its content is not version 1 with a list of keys")
	}
	for _, idpub := range idpubs {
		if h.usedKeys[idpub] {
			continue
		}
		key, err := legacyKey(idpub, len(h.legacyKeys))
		if err != nil {
			return err
		}
		h.usedKeys[idpub], h.legacyKeys = true, append(h.legacyKeys, key)
	}
	// The first key only manages the others and does not authenticate, unless it is the only key.
	for _, key := range h.legacyKeys[min(1, len(h.legacyKeys)-1):] {
		key.purposes |= authentication | assertionMethod
	}
	h.documentItems, h.lastAdded = slices.Clone(h.legacyKeys), slices.Clone(h.legacyKeys)
	return nil
}

// legacyKey decodes an "idpub" string, which is the base58 of a prefix, the key and a checksum of four bytes.
func legacyKey(idpub string, rank int) (*item, error) {
	const checked = len(idpubPrefix) + ed25519.PublicKeySize
	var data []byte
	if len(idpub) == idpubLength {
		data, _ = base58.Decode(idpub) // On failure it is empty.
	}
	once := sha256.Sum256(data[:min(checked, len(data))])
	if twice := sha256.Sum256(once[:]); len(data) != checked+4 || !bytes.HasPrefix(data, []byte(idpubPrefix)) ||
		!bytes.Equal(data[checked:], twice[:4]) {
		return nil, fmt.Errorf("%.60q is not an idpub key", idpub)
	}
	raw := data[len(idpubPrefix):checked]
	key, _ := keys.New(keys.Ed25519, raw) // A key that is not on the curve is listed, but cannot sign.
	return &item{
		id: itemID{didKeys, "key-" + strconv.Itoa(rank)}, identity: idpub, key: key,
		priority: priority(rank), purposes: publicKey,
		members: keyMembers("Ed25519VerificationKey2018", nil,
			keys.Material{Member: "publicKeyBase58", Value: base58.Encode(raw)}),
	}, nil
}

// replaceLegacyKey applies an entry whose ExtIDs are "ReplaceKey", the old key, the new key, a signature and
// the signer. The signer must have the old key's priority or a higher one.
func (h *History) replaceLegacyKey(entry wire.Entry) (signerName string, err error) {
	if extID(entry, 0) != "ReplaceKey" || len(entry.ExtIDs) < 5 {
		return "", evidence.Reasonf(did.ReasonUnrelated, "it is not a ReplaceKey entry")
	}
	rankOf := func(idpub string) int {
		return slices.IndexFunc(h.legacyKeys, func(key *item) bool { return key.identity == idpub })
	}
	oldIDPub, newIDPub := extID(entry, 1), extID(entry, 2)
	rank, signerRank := rankOf(oldIDPub), rankOf(extID(entry, 4))
	switch {
	case rank < 0 || signerRank < 0:
		return "", evidence.Reasonf(did.ReasonWrongKey, "the old key or the signer is not active")
	case signerRank > rank:
		return "", evidence.Reasonf(did.ReasonUnauthorized, "the signer is weaker than the key that it replaces")
	case h.usedKeys[newIDPub]:
		return "", evidence.Reasonf(did.ReasonKeyReused, "the new key has been active before")
	}
	replacement, err := legacyKey(newIDPub, rank)
	if err != nil {
		return "", err
	}
	old, signer := h.legacyKeys[rank], h.legacyKeys[signerRank]
	if !signer.key.Verify([]byte(h.chain.ID.String()+oldIDPub+newIDPub), entry.ExtIDs[signatureIndex]) {
		return "", evidence.Reasonf(did.ReasonBadSignature, "its signature does not verify")
	}
	replacement.since, replacement.purposes = len(h.Versions), old.purposes
	old.revocations = []revocation{{len(h.Versions), old.purposes}}
	h.usedKeys[newIDPub], h.legacyKeys[rank], h.documentItems = true, replacement, append(h.documentItems, replacement)
	h.lastAdded, h.lastRevoked = []*item{replacement}, []*item{old}
	return signer.id.name, nil
}
