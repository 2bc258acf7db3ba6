package peer

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/signers"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/peer/internal/wire"
	"github.com/didresolver/didresolver/registrar"
)

// Update implements [method.Registrar].
func (p *plugin) Update(
	ctx context.Context, id did.DID, change registrar.Change, options registrar.Options,
) (registrar.Result, error) {
	return p.edit(ctx, &edit{id: id, change: change, options: options})
}

// Recover implements [method.Registrar].
func (*plugin) Recover(context.Context, did.DID, registrar.Change, registrar.Options) (registrar.Result, error) {
	return registrar.Result{}, did.ErrFeatureNotSupported.Withf(
		"a did:peer has no recovery: replace its keys with an update that a key with key_admin signs")
}

// Deactivate implements [method.Registrar]. The specification has no delta for that, so it deletes every own key.
func (p *plugin) Deactivate(ctx context.Context, id did.DID, options registrar.Options) (registrar.Result, error) {
	return p.edit(ctx, &edit{id: id, deactivates: true, options: options})
}

// An edit is one update or deactivation on its way.
type edit struct {
	id          did.DID
	change      registrar.Change
	deactivates bool
	options     registrar.Options

	held *signers.Set
	// earlier has the deltas that the destination lacks, and signed those of the change.
	earlier, signed []json.RawMessage
	// isUnpublished is set if earlier is the genesis that was saved with the keys.
	isUnpublished bool
	// reusesKeyID is set if the change adds a key under an id that the destination knows.
	reusesKeyID bool
}

func (p *plugin) edit(ctx context.Context, e *edit) (registrar.Result, error) {
	if numalgo, _ := split(e.id); slices.Contains([]byte("0234"), numalgo) {
		return registrar.Result{}, did.ErrFeatureNotSupported.Withf(
			"a did:peer:%c never changes: create a did:peer:1 for a document that can", numalgo)
	} else if err := checkNumalgo1(e.id); err != nil {
		return registrar.Result{}, err
	}
	to, err := p.destination(e.options)
	if err != nil {
		return registrar.Result{}, err
	}
	defer to.close()
	admitted, err := to.admitted(ctx, e.id)
	if err != nil {
		return registrar.Result{}, err
	}
	if err := e.prepare(ctx, admitted, ownStore{Storage{p}}); err != nil {
		if len(e.earlier) > 0 && e.options.To != "" {
			err = fmt.Errorf("nothing was sent; after the local deltas that the server lacks: %w", err)
		}
		return registrar.Result{}, err
	}
	if err := e.held.Save(ctx, e.id, nil); err != nil {
		return registrar.Result{}, err
	}
	deltas := slices.Concat(e.earlier, e.signed)
	if !e.options.DryRun {
		e.announceEarlier()
		recheck := func(now []json.RawMessage) error { return e.recheck(ctx, now) }
		if err := to.send(ctx, e.id, deltas, guard{len(admitted), recheck}); err != nil {
			return registrar.Result{}, err
		}
		e.held.MarkPublished(ctx, e.id)
	}
	return registrar.Result{DID: e.id, Request: encodeBatch(deltas)}, nil
}

// prepare signs the change and tries it on what the destination has admitted.
func (e *edit) prepare(ctx context.Context, admitted []json.RawMessage, local ownStore) (err error) {
	if e.held, err = signers.Load(ctx, e.id, e.options); err != nil {
		return err
	}
	r, err := newReplica(ctx, e.id, admitted)
	if err != nil {
		return err
	}
	if err := e.addEarlier(ctx, r, local); err != nil {
		return err
	}
	if isAchieved, err := e.isAchieved(ctx, r); isAchieved || err != nil {
		return err
	}
	if err := e.checkBefore(r); err != nil {
		return err
	}
	own, err := r.log.OwnKeys(ctx, r.fetch)
	if err != nil {
		return err
	}
	if e.deactivates {
		for _, key := range own {
			e.change.RemoveKeys = append(e.change.RemoveKeys, key.ID)
		}
	}
	if len(own) == 0 {
		return fmt.Errorf("%w: the genesis has no keys to manage it, so it takes no updates", registrar.ErrNoKey)
	}
	old, err := predecessor(e.change, own, r)
	if err != nil {
		return err
	}
	deltas, err := composeDeltas(ctx, e.change, old, e.held)
	if err != nil {
		return err
	}
	for _, delta := range deltas {
		if err := e.sign(ctx, r, delta, own); err != nil {
			return err
		}
	}
	return e.try(ctx, r)
}

func (e *edit) checkBefore(r *replica) error {
	switch {
	case !r.isCreated():
		return did.ErrNotFound.Withf(
			"no genesis of this DID is known: import its deltas, or name a server that has them")
	case r.log.IsDeactivated():
		return registrar.ErrDeactivated
	}
	return checkIDs(r.log, e.change)
}

// sign adds the signatures that a delta needs, and no others.
func (e *edit) sign(ctx context.Context, r *replica, delta wire.Delta, own []rules.OwnKey) error {
	var atHand, all []string
	for _, key := range own {
		if key.Public.Kind() != "" {
			all = append(all, key.ID)
		}
		if _, isHeld := e.held.Find(key.Public); isHeld {
			atHand = append(atHand, key.ID)
		}
	}
	decision, err := r.log.ChooseSigners(ctx, delta, atHand, r.fetch)
	if err != nil {
		return err
	} else if decision.Status != rules.Admitted {
		return whyNotAdmitted(ctx, r, delta, all, decision)
	}
	for _, key := range own {
		if !slices.Contains(decision.Signers, key.ID) {
			continue
		}
		private, _ := e.held.Find(key.Public)
		signature, err := private.Sign(delta.Fragment)
		if err != nil {
			return err
		}
		delta.Signatures = append(delta.Signatures, wire.Signature{Key: key.ID, Signature: signature})
	}
	e.signed = append(e.signed, peerdelta.Encode(delta))
	return nil
}

// whyNotAdmitted tells a delta that lacks only a key from one that no key could help.
func whyNotAdmitted(ctx context.Context, r *replica, delta wire.Delta, all []string, got rules.DeltaDecision) error {
	switch best, err := r.log.ChooseSigners(ctx, delta, all, r.fetch); {
	case err != nil:
		return err
	case best.Status == rules.Admitted:
		return fmt.Errorf("%w: %s; the signatures of %.200s would do",
			registrar.ErrNoKey, got.Reason, references(best.Signers))
	case best.Code == did.ReasonUnauthorized:
		return fmt.Errorf("%w: %s, even if all the DID's keys sign", registrar.ErrNoKey, best.Reason)
	default:
		return method.Refusef(best.Code, "the delta would not be admitted: %s", best.Reason)
	}
}

// try merges the change into a replica, and fails if that leaves the DID otherwise than its owner can have meant.
func (e *edit) try(ctx context.Context, r *replica) error {
	hadAdmin, err := r.log.HasKeyAdmin(ctx, r.fetch)
	if err != nil {
		return err
	}
	if err := r.admit(ctx, e.signed); err != nil {
		return err
	}
	switch hasAdmin, err := r.log.HasKeyAdmin(ctx, r.fetch); {
	case err != nil:
		return err
	case e.deactivates && r.log.IsDeactivated():
		return nil
	case e.deactivates:
		return did.ErrUnavailable.Withf("the DID has just gained a key; try again")
	case r.log.IsDeactivated():
		return method.Refusef(did.ReasonConflict, "it would delete the DID's last key: deactivate the DID to do that")
	case hadAdmin && !hasAdmin:
		return method.Refusef(did.ReasonConflict, "it would leave no keys that hold key_admin: "+
			"to rotate a key, remove it and add one other, without purposes and of a type that signs deltas")
	}
	return r.checkDocument()
}

// recheck tries the signed change on deltas that the destination has admitted since it was prepared.
func (e *edit) recheck(ctx context.Context, admitted []json.RawMessage) error {
	r, err := newReplica(ctx, e.id, admitted)
	if err == nil {
		_, err = mergeEarlier(ctx, r, e.earlier)
	}
	if err == nil && len(e.signed) > 0 {
		if err = e.checkBefore(r); err == nil {
			err = e.try(ctx, r)
		}
	}
	if err != nil {
		return fmt.Errorf("the DID was changed meanwhile: %w", err)
	}
	return nil
}
