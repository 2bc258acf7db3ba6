package rules

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"errors"
	"fmt"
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
	var added []itemRecord
	for _, idpub := range idpubs {
		if h.isUsed(keyMark(idpub)) {
			continue
		}
		key, err := legacyKey(idpub, len(added))
		if err != nil {
			return err
		}
		h.use(keyMark(idpub))
		added = append(added, key)
	}
	// The first key only manages the others and does not authenticate, unless it is the only key.
	for i := min(1, len(added)-1); i < len(added); i++ {
		added[i].Purposes |= authentication | assertionMethod
	}
	h.pending.Added = added
	return nil
}

func (h *History) isLegacy() bool { return h.Versions > 0 && h.Latest.MethodVersion == "" }

// activeLegacyKey returns nil if no active key has that idpub.
func (h *History) activeLegacyKey(idpub string) *item {
	for _, key := range h.active {
		if key.IDPub == idpub {
			return key
		}
	}
	return nil
}

// legacyKey decodes an "idpub" string, which is the base58 of a prefix, the key and a checksum of four bytes.
func legacyKey(idpub string, rank int) (itemRecord, error) {
	const checked = len(idpubPrefix) + ed25519.PublicKeySize
	var data []byte
	if len(idpub) == idpubLength {
		data, _ = base58.Decode(idpub) // On failure it is empty.
	}
	once := sha256.Sum256(data[:min(checked, len(data))])
	if twice := sha256.Sum256(once[:]); len(data) != checked+4 || !bytes.HasPrefix(data, []byte(idpubPrefix)) ||
		!bytes.Equal(data[checked:], twice[:4]) {
		return itemRecord{}, fmt.Errorf("%.60q is not an idpub key", idpub)
	}
	// A key that is not on the curve is listed, but cannot sign.
	material := keys.Material{Member: "publicKeyBase58", Value: base58.Encode(data[len(idpubPrefix):checked])}
	return itemRecord{
		List: didKeys, Name: "key-" + strconv.Itoa(rank), IDPub: idpub, Order: int64(rank), Purposes: publicKey,
		Members: keyMembers("Ed25519VerificationKey2018", nil, material),
	}, nil
}

// replaceLegacyKey applies an entry whose ExtIDs are "ReplaceKey", the old key, the new key, a signature and
// the signer. The signer must have the old key's priority or a higher one.
func (h *History) replaceLegacyKey(entry wire.Entry) (signerName string, err error) {
	if extID(entry, 0) != "ReplaceKey" || len(entry.ExtIDs) < 5 {
		return "", evidence.Reasonf(did.ReasonUnrelated, "it is not a ReplaceKey entry")
	}
	oldIDPub, newIDPub := extID(entry, 1), extID(entry, 2)
	old, signer := h.activeLegacyKey(oldIDPub), h.activeLegacyKey(extID(entry, 4))
	switch {
	case old == nil || signer == nil:
		return "", evidence.Reasonf(did.ReasonWrongKey, "the old key or the signer is not active")
	case signer.Order > old.Order:
		return "", evidence.Reasonf(did.ReasonUnauthorized, "the signer is weaker than the key that it replaces")
	case h.isUsed(keyMark(newIDPub)):
		return "", evidence.Reasonf(did.ReasonKeyReused, "the new key has been active before")
	}
	replacement, err := legacyKey(newIDPub, int(old.Order))
	if err != nil {
		return "", err
	}
	if !signer.signingKey().Verify([]byte(h.chain.ID.String()+oldIDPub+newIDPub), entry.ExtIDs[signatureIndex]) {
		return "", evidence.Reasonf(did.ReasonBadSignature, "its signature does not verify")
	}
	replacement.Purposes = old.Purposes
	h.use(keyMark(newIDPub))
	h.pending.Added, h.pending.Revoked = []itemRecord{replacement}, []revocation{{List: old.List, Name: old.Name}}
	return signer.Name, nil
}
