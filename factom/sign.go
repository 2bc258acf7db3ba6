package factom

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/compose/factomentry"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/registrar"
)

// compose returns the signed entry of a change, which the history has then taken. It returns none if the DID is
// as the change would make it.
func (e *edit) compose(ctx context.Context) ([]wire.Entry, error) {
	if e.deactivates {
		return e.sign(factomentry.Deactivation, nil)
	}
	c := newContent(e.chain, e.history, e.held)
	if err := c.removeAll(e.change); err != nil {
		return nil, err
	}
	if err := c.addAll(ctx, e.change); err != nil {
		return nil, err
	}
	switch version, err := c.readPatch(e.change.Patch); {
	case err != nil:
		return nil, method.Refusef(did.ReasonMalformed, "the patch: %v", err)
	case version != "":
		signed, err := e.sign(factomentry.Upgrade, factomentry.UpgradeContent(version))
		if err == nil {
			e.options.Progress("No rules are known for version " + version + ". After this upgrade the document " +
				"stays as it is for good: no key can be replaced, and the DID can only be deactivated.")
		}
		return signed, err
	case len(c.revoke)+len(c.add) == 0:
		return nil, nil
	}
	signed, err := e.sign(factomentry.Update, factomentry.UpdateContent(c.revoke, c.add))
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(c.checkIDs(), checkControllable(e.history)); err != nil {
		return nil, err
	}
	if c.needsCompat(e.signer) {
		e.options.Progress("Warning: this adds a key of priority 0 in a way that only DIDRESOLVER_FACTOM_COMPAT " +
			"allows. Other resolvers will ignore the whole entry, and all that the new key signs.")
	}
	return signed, nil
}

// sign uses the weakest management key at hand that the rules accept, so that stronger ones can rest.
func (e *edit) sign(kind string, content []byte) ([]wire.Entry, error) {
	failure := fmt.Errorf("%w: none of the DID's management keys is at hand", registrar.ErrNoKey)
	for _, manager := range e.history.Managers() {
		private, isHeld := e.held.Find(manager.Signing)
		if !isHeld {
			continue
		}
		entry, verdict, err := e.signAs(manager.Name, private, kind, content)
		switch code := evidence.CodeOf(verdict.Err); {
		case err != nil:
			return nil, err
		case verdict.Err == nil:
			e.signer = manager.Name
			return []wire.Entry{entry}, nil
		case code == did.ReasonUnauthorized && !manager.IsHighest():
			failure = fmt.Errorf("%w: the strongest at hand is #%s, and %w",
				registrar.ErrNoKey, manager.Name, verdict.Err)
		case code == did.ReasonUnauthorized: // Another key of priority 0 may be the one that it revokes.
			failure = method.Refusef(code, "the entry would be ignored: %v", verdict.Err)
		default:
			return nil, method.Refusef(code, "the entry would be ignored: %v", verdict.Err)
		}
	}
	return nil, failure
}

// signAs signs an entry and gives it to the history.
//
// A change that was made before, and undone since, would have the same signature and count as a replay. White
// space after the content makes it differ. The specification suggests a tag, but py-factom-did then rejects the
// signature.
func (e *edit) signAs(
	name string, private jose.PrivateKey, kind string, content []byte,
) (entry wire.Entry, verdict rules.EntryVerdict, err error) {
	sign := func(hash []byte) ([]byte, error) {
		if private.Public.Kind() == keys.Ed25519 { // The others hash their message themselves.
			again := sha256.Sum256(hash)
			hash = again[:]
		}
		return private.Sign(hash)
	}
	entry = wire.Entry{Chain: e.chain, Content: content}
	for variant := int64(e.history.Versions); ; variant++ {
		signer := canonicalID(e.chain) + "#" + name
		if entry.ExtIDs, err = factomentry.SignedExtIDs(kind, signer, entry.Content, sign); err != nil {
			return entry, verdict, err
		}
		if verdict = e.history.Add(entry); evidence.CodeOf(verdict.Err) != did.ReasonReplayed || content == nil {
			return entry, verdict, nil
		}
		blanks := strings.NewReplacer("0", " ", "1", "\t").Replace(strconv.FormatInt(variant, 2))
		entry.Content = slices.Concat(content, []byte(blanks))
	}
}
