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

const signatureIndex = 3

// applySigned puts the cheap checks first, since anyone can write to the chain.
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
	// The signature does not cover where the tags end and the content begins. So the
	// content must parse before the signature counts as spent, or anyone could spend
	// it ahead of the owner on a copy that is cut in another place.
	content := ahead.content
	if kind != "DIDDeactivation" && content == nil {
		content, err = parseContent(entry)
	} else if kind == "DIDDeactivation" && len(entry.Content) > 0 {
		err = errors.New("a deactivation has no content")
	}
	if err == nil {
		err = h.spendSignature(entry, signer.key, ahead)
	}
	if err != nil {
		return "", err
	}
	return signer.id.name, apply(signer, content)
}

func (h *History) signerName(entry wire.Entry) (string, error) {
	if len(entry.ExtIDs) <= signatureIndex {
		return "", errors.New("it is not signed")
	}
	if extID(entry, 1) != schemaVersion {
		return "", errSchemaVersion
	}
	// Only the full id keeps a signature from counting on another chain with the same key.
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
	signer := h.live[itemID{managementKeys, name}]
	if signer == nil {
		return nil, evidence.Reasonf(did.ReasonWrongKey, "its signer %q is not an active management key", name)
	}
	if signer.key.Kind() == "" {
		return nil, evidence.Reasonf(did.ReasonWrongKey, "its signer %q is not a usable Ed25519, secp256k1 or RSA key", name)
	}
	return signer, nil
}

// spendSignature knows a replay by what was signed and by the signature, not by
// the entry's hash, which an empty tag is enough to change.
func (h *History) spendSignature(entry wire.Entry, key keys.Public, ahead precheck) error {
	digest, signature := signedDigest(entry), entry.ExtIDs[signatureIndex]
	spent := evidence.Hash(sha256.Sum256(append(digest[:], key.SignatureCore(signature)...)))
	if h.signatures[spent] {
		return evidence.Reasonf(did.ReasonReplayed, "it repeats an earlier entry")
	}
	if !ahead.verify(key, digest, signature) {
		return evidence.Reasonf(did.ReasonBadSignature, "its signature does not verify")
	}
	h.signatures[spent] = true
	return nil
}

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

// verifies takes the digest as Ed25519's message. Kambani, a wallet, has RSA hash it once more too.
func verifies(key keys.Public, digest evidence.Hash, signature []byte) bool {
	return key.VerifyDigest(digest, signature) || key.Kind() != keys.Secp256k1 && key.Verify(digest[:], signature)
}

func (h *History) deactivate(signer *item, _ *jsontree.Object) error {
	if signer.priority != top {
		return evidence.Reasonf(did.ReasonUnauthorized, "only a key of priority 0 can deactivate")
	}
	h.Deactivated = true
	return nil
}
