package rules

import (
	"crypto/sha256"
	"errors"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// signatureIndex is the index of the ExtID that holds the signature.
const signatureIndex = 3

// applySigned applies an entry after the first, which an active management key must have signed ("DID
// Resolution"). The cheap checks come first, since anyone can write to the chain.
func (h *History) applySigned(entry wire.Entry, ahead precheck) (signerName string, err error) {
	var apply func(signer *item, content *jsontree.Object) error
	kind := extID(entry, 0)
	switch kind {
	case "DIDUpdate":
		apply = h.update
	case "DIDMethodVersionUpgrade":
		apply = h.upgrade
	case "DIDDeactivation":
		apply = h.deactivate
	default:
		return "", evidence.Reasonf(did.ReasonUnrelated, "it is not an update, an upgrade or a deactivation")
	}
	signer, err := h.signerOf(entry)
	if err != nil {
		return "", err
	}
	// The signed bytes do not show where the last ExtID ends and the content begins. Anyone could therefore
	// copy a pending entry with that boundary moved, and have the original ignored as a replay. To prevent
	// that, a signature is recorded as used only if the content parses.
	content := ahead.content
	if kind != "DIDDeactivation" && content == nil {
		content, err = parseContent(entry)
	} else if kind == "DIDDeactivation" && len(entry.Content) > 0 {
		err = errors.New("a deactivation has no content")
	}
	if err == nil {
		err = h.checkSignature(entry, signer.signingKey(), ahead)
	}
	if err != nil {
		return "", err
	}
	return signer.Name, apply(signer, content)
}

func (h *History) signerName(entry wire.Entry) (string, error) {
	if len(entry.ExtIDs) <= signatureIndex {
		return "", errors.New("it is not signed")
	}
	if extID(entry, 1) != schemaVersion {
		return "", errSchemaVersion
	}
	// The signer must be named by its full id, which is signed too. A bare name would make the signature valid
	// on every other chain that has the same key.
	name, scope, err := h.parseID(extID(entry, 2))
	if err != nil || scope != thisChain {
		return "", evidence.Reasonf(did.ReasonWrongKey, "its signer is not named by a full key id of this chain")
	}
	return name, nil
}

func (h *History) signerOf(entry wire.Entry) (*item, error) {
	name, err := h.signerName(entry)
	if err != nil {
		return nil, err
	}
	signer := h.active[itemID{managementKeys, name}]
	if signer == nil {
		return nil, evidence.Reasonf(did.ReasonWrongKey, "its signer %q is not an active management key", name)
	}
	if signer.signingKey().Kind() == "" {
		return nil, evidence.Reasonf(did.ReasonWrongKey,
			"its signer %q is not a usable Ed25519, secp256k1 or RSA key", name)
	}
	return signer, nil
}

// checkSignature verifies the signature of an entry, and records it as used.
//
// Departure: the specification does not mention replays, but a copy of an old entry could bring back what was
// revoked since. A copy is recognised by its digest and signature. The entry hash would not do, because adding
// an empty ExtID changes it and leaves the signature valid.
func (h *History) checkSignature(entry wire.Entry, key keys.Public, ahead precheck) error {
	digest, signature := signedDigest(entry), entry.ExtIDs[signatureIndex]
	id := signatureMark(digest, key.SignatureCore(signature))
	if h.isUsed(id) {
		return evidence.Reasonf(did.ReasonReplayed, "it repeats an earlier entry")
	}
	if !ahead.verify(key, digest, signature) {
		return evidence.Reasonf(did.ReasonBadSignature, "its signature does not verify")
	}
	h.use(id)
	return nil
}

// signedDigest is the double SHA-256 of all ExtIDs but the signature, followed by the content ("Update").
func signedDigest(entry wire.Entry) evidence.Hash {
	message := sha256.New()
	for i, part := range entry.ExtIDs {
		if i != signatureIndex {
			message.Write(part)
		}
	}
	message.Write(entry.Content)
	return sha256.Sum256(message.Sum(nil))
}

// verifies checks a signature over the digest. For Ed25519 the digest is the message.
//
// Departure: an RSA signature may also be over one more SHA-256 of the digest, as the Kambani wallet makes it.
func verifies(key keys.Public, digest evidence.Hash, signature []byte) bool {
	return key.VerifyDigest(digest, signature) || key.Kind() != keys.Secp256k1 && key.Verify(digest[:], signature)
}

// deactivate applies a DIDDeactivation entry, after which no entry counts ("Deactivation").
func (h *History) deactivate(signer *item, _ *jsontree.Object) error {
	if err := mayDeactivate(signer); err != nil {
		return err
	}
	h.pending.Deactivates = true
	return nil
}
