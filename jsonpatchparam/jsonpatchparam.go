// Package jsonpatchparam applies the signedIetfJsonPatch DID parameter on top of any resolver. It knows no DID
// method.
//
// The value of the parameter is a compact JWS (RFC 7515) whose payload holds a JSON Patch (RFC 6902). [Wrap] a
// [drivers.Resolver], and it resolves the DID, verifies the JWS with a key that the signer lists under
// authentication, and returns the patched document. The resolver of the root package is wrapped already.
//
// The specification accepts any signer. The default here departs from that, and accepts only the DID's subject
// and its controllers; see [Signers].
//
// A patched document is a proposal: it is verified on every request and never stored, and its metadata holds
// only who proposed it and what it was based on.
package jsonpatchparam

import (
	"context"
	"fmt"
	"maps"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/crypto/signedpatch"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// Name is the name of the parameter.
const Name = "signedIetfJsonPatch"

// Signers says whose patches are applied. Its zero value is [ControllerSigners].
type Signers string

const (
	// ControllerSigners admits the subject, and the controllers that its document lists.
	ControllerSigners Signers = "controller"
	// AnySigners admits every DID that resolves, as the specification does. Anyone
	// can then put a key of their own into anyone's document.
	AnySigners Signers = "any"
)

// Wrap returns a resolver that applies the parameter to the documents of next, and
// asks next for the signers' documents too. Every refusal is [did.ErrInvalidDIDURL].
func Wrap(next drivers.Resolver, signers Signers) (drivers.Resolver, error) {
	if signers != "" && signers != ControllerSigners && signers != AnySigners {
		return nil, fmt.Errorf("%.60q is not %s or %s", signers, ControllerSigners, AnySigners)
	}
	return patcher{
		next: next, admitsAnyone: signers == AnySigners,
		subjects: concurrent.NewBudget(), signers: concurrent.NewBudget(),
	}, nil
}

type patcher struct {
	next         drivers.Resolver
	admitsAnyone bool
	// These are two, because a request that has entered one waits for the other.
	subjects, signers *concurrent.Budget
}

func (p patcher) Resolve(ctx context.Context, url did.URL) (did.Result, error) {
	text, isPatched := url.Params[Name]
	if !isPatched {
		return p.next.Resolve(ctx, url)
	}
	url = without(url, Name)
	base, err := p.next.Resolve(ctx, url)
	if err != nil {
		return did.Result{}, err
	}
	// The signer is checked against the latest document. An older version may list a key that has been removed
	// since.
	latest := base
	if current := without(url, "versionId", "versionTime"); len(current.Params) < len(url.Params) {
		if latest, err = p.next.Resolve(ctx, current); err != nil {
			return did.Result{}, err
		}
	}
	if latest.Metadata.Deactivated {
		return latest, nil
	}
	patch, err := signedpatch.Parse(text)
	if err != nil {
		return did.Result{}, refusal("%v", err)
	}
	leaveSubject, err := p.subjects.Enter(ctx, len(base.Document)+len(latest.Document))
	if err != nil {
		return did.Result{}, err
	}
	defer leaveSubject()
	signer, err := p.signerOf(ctx, url, latest, patch)
	if err != nil {
		return did.Result{}, err
	}
	leaveSigner, err := p.signers.Enter(ctx, len(signer.Document))
	if err != nil {
		return did.Result{}, err
	}
	defer leaveSigner()
	if err := p.verify(patch, signer.Document); err != nil {
		return did.Result{}, err
	}
	result := did.Result{
		Metadata: did.Metadata{ProposedBy: patch.KeyID, Base: &base.Metadata},
		Evidence: withGapsOf(signer.Evidence, base.Evidence),
	}
	if result.Document, err = p.apply(patch, base.Document); err != nil {
		return did.Result{}, err
	}
	return result, nil
}

// withGapsOf adds to the subject's evidence what the signer's lacks. The signing key may have
// been removed in a block that is not read yet, or by an operation whose file is missing.
func withGapsOf(signer, subject did.Evidence) did.Evidence {
	if signer.Synced != nil && !*signer.Synced {
		subject.Synced = signer.Synced
	}
	subject.MissingFiles = max(subject.MissingFiles, signer.MissingFiles)
	subject.WaitingOperations = max(subject.WaitingOperations, signer.WaitingOperations)
	return subject
}

// Canonical implements [drivers.Canonicalizer].
func (p patcher) Canonical(id did.DID) did.DID {
	if next, ok := p.next.(drivers.Canonicalizer); ok {
		return next.Canonical(id)
	}
	return id
}

func (p patcher) apply(patch signedpatch.Patch, text did.Document) (did.Document, error) {
	document, err := p.parse(text)
	if err != nil {
		return nil, err
	}
	if document.Object, err = patch.Operations.Apply(document.Object); err != nil {
		return nil, refusal("the patch does not apply: %v", err)
	}
	if err := checkResult(document); err != nil {
		return nil, refusal("the patched document %v", err)
	}
	// A patch can add little more than its own size and what it may copy, so this is safe to build.
	patched := jsontree.Encode(document.Object)
	return patched, diddoc.CheckText(patched)
}

func (p patcher) parse(text did.Document) (diddoc.Document, error) {
	document, err := diddoc.Parse(text)
	if err != nil {
		return document, did.ErrInvalidDIDDocument.Withf("%v", err)
	}
	document.Spellings = p
	return document, nil
}

func without(url did.URL, names ...string) did.URL {
	url.Params = maps.Clone(url.Params)
	for _, name := range names {
		delete(url.Params, name)
	}
	return url
}

func refusal(format string, args ...any) error {
	return did.ErrInvalidDIDURL.Withf(Name+": "+format, args...)
}
