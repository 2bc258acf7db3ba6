package jsonpatchparam

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/signedpatch"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/internal/render/envelope"
)

// signerOf returns the latest document of the kid's DID, if that DID may patch the subject.
func (p patcher) signerOf(
	ctx context.Context, url did.URL, subject did.Result, patch signedpatch.Patch,
) (did.Result, error) {
	name, known := patch.Signer.String(), subject.Metadata
	// If the signer is the subject under any of its names, the subject's document is used. Resolving the signer
	// could fail, because the short form of an unpublished DID does not resolve.
	if p.Canonical(patch.Signer) == p.Canonical(url.DID) || name == known.CanonicalID ||
		slices.Contains(known.EquivalentID, name) {
		return subject, nil
	}
	document, err := p.parse(subject.Document)
	if err != nil {
		return did.Result{}, err
	}
	controller, isController := p.controllerIn(document, patch.Signer)
	mayBeSubject := patch.Signer.Method() == url.DID.Method() && known.CanonicalID != ""
	unauthorized := refusal("the signer %.80q is neither the subject nor a controller that its document lists", name)
	if !p.admitsAnyone && !isController && !mayBeSubject {
		return did.Result{}, unauthorized
	}
	signer, err := p.resolveSigner(ctx, cmp.Or(controller, patch.Signer), url.Params)
	switch {
	// The subject resolved, so a signer on a network that is not supported cannot be the subject.
	case errors.Is(err, did.ErrFeatureNotSupported) && !p.admitsAnyone && !isController:
		return did.Result{}, unauthorized
	case err != nil:
		return did.Result{}, err
	case p.admitsAnyone || mayBeSubject && signer.Metadata.CanonicalID == known.CanonicalID:
		return signer, nil
	case !isController:
		return did.Result{}, unauthorized
	case !patch.NamesSubject:
		return did.Result{}, refusal("a controller's patch must begin with a test of /id, " +
			"or it would fit every DID of that controller")
	}
	return signer, nil
}

// controllerIn returns the signer as the document's list of controllers spells it. That spelling is the one to
// resolve: a long form of the signer's choice could bring back keys that the listed short form no longer has.
func (p patcher) controllerIn(document diddoc.Document, signer did.DID) (controller did.DID, isListed bool) {
	names := document.Controllers()
	if slices.Contains(names, signer.String()) {
		return signer, true
	}
	for _, name := range names {
		if listed, err := did.Parse(name); err == nil && p.Canonical(listed) == p.Canonical(signer) {
			return listed, true
		}
	}
	return did.DID{}, false
}

func (p patcher) resolveSigner(ctx context.Context, id did.DID, asked did.Params) (did.Result, error) {
	url := did.URL{DID: id}
	if value, ok := asked["noCache"]; ok {
		url.Params = did.Params{"noCache": value}
	}
	signer, err := p.next.Resolve(ctx, url)
	switch kind := did.KindOf(err); {
	case err == nil && signer.Metadata.Deactivated:
		return did.Result{}, refusal("the signer is deactivated")
	case err == nil:
		return signer, nil
	case kind == did.ErrUnavailable || kind == did.ErrInternal || kind == did.ErrFeatureNotSupported:
		// The patch may be valid, so the failure is passed on and not turned into a refusal.
		failure := &did.Error{
			Kind: kind, Detail: Name + ": the signer cannot be resolved: " + envelope.Detail(err), Cause: err,
		}
		if known, ok := errors.AsType[*did.Error](err); ok {
			failure.Cause = known.Cause
		}
		return did.Result{}, failure
	default:
		return did.Result{}, refusal("the signer does not resolve: %s", envelope.Detail(err))
	}
}
