package peer

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/uri"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/signers"
	"github.com/didresolver/didresolver/internal/request/supplied"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/peer/internal/wire"
	"github.com/didresolver/didresolver/registrar"
)

// checkIDs fails unless a change removes only what is in the document, and adds only new ids. The rules would
// admit a second deletion of a key, and take its successors along.
func checkIDs(log *rules.Log, change registrar.Change) error {
	for _, id := range change.RemoveKeys {
		if !log.HasKey(id) {
			return method.Refusef(did.ReasonConflict, "the document has no key %.60q", id)
		}
	}
	for _, id := range change.RemoveServices {
		if !log.HasService(id) {
			return method.Refusef(did.ReasonConflict, "the document has no service %.60q", id)
		}
	}
	var added []string
	for _, key := range change.AddKeys {
		added = append(added, key.ID)
	}
	for _, service := range change.AddServices {
		added = append(added, service.ID)
	}
	if i := slices.IndexFunc(added, log.IsTaken); i >= 0 {
		return method.Refusef(did.ReasonConflict, "the id %.60q is taken, and a did:peer never uses an id again: "+
			"to replace a key or a service, remove it and add one with a new id", added[i])
	}
	return nil
}

// composeDeltas returns one unsigned delta for each privilege that a change needs. That of the keys is last, so
// that a replica which gets them one at a time has not yet seen their signer deleted.
func composeDeltas(
	ctx context.Context, change registrar.Change, old *oldKey, held *signers.Set,
) (deltas []wire.Delta, err error) {
	services, keyChange := peerdelta.NewFragment(), peerdelta.NewFragment()
	if err := addServices(services, change.AddServices); err != nil {
		return nil, err
	}
	for _, id := range change.RemoveServices {
		services.AddDeletion("#" + id)
	}
	if services.Len() > 0 {
		deltas = append(deltas, peerdelta.New(services.Object, time.Now()))
	}
	if len(change.Patch) > 0 {
		patch, err := readPatch(change.Patch)
		if err != nil {
			return nil, method.Refusef(did.ReasonMalformed, "the patch: %v", err)
		}
		deltas = append(deltas, patch)
	}
	for _, key := range change.AddKeys {
		if err := addNewKey(ctx, keyChange, key, old, held); err != nil {
			return nil, err
		}
	}
	for _, id := range change.RemoveKeys {
		keyChange.AddDeletion("#" + id)
	}
	if keyChange.Len() > 0 {
		deltas = append(deltas, peerdelta.New(keyChange.Object, time.Now()))
	}
	return deltas, nil
}

// An oldKey is one that a rotation replaces.
type oldKey struct {
	rules.OwnKey
	kind keys.Kind
}

// predecessor returns nil unless a change is a rotation: one key for another, with no purposes of its own.
func predecessor(change registrar.Change, own []rules.OwnKey, r *replica) (old *oldKey, err error) {
	if len(change.AddKeys) != 1 || len(change.RemoveKeys) != 1 || len(change.AddKeys[0].Purposes) > 0 {
		return old, nil
	}
	if i := slices.IndexFunc(own, func(key rules.OwnKey) bool { return key.ID == change.RemoveKeys[0] }); i >= 0 {
		old = &oldKey{OwnKey: own[i]}
		old.kind, err = r.log.KindOf(old.ID, r.fetch)
	}
	return old, err
}

// addNewKey generates a key. It gets the type, roles and relationships of like, unless that is nil.
func addNewKey(
	ctx context.Context, to peerdelta.Fragment, key registrar.NewKey, like *oldKey, held *signers.Set,
) error {
	if key.Priority != nil {
		return method.Refusef(did.ReasonMalformed, "a key of a did:peer has no priority; a patch can give it roles")
	}
	if err := cmp.Or(checkFragmentID(key.ID), supplied.CheckRelationships(key.Purposes)); err != nil {
		return method.Refusef(did.ReasonMalformed, "%v", err)
	}
	if like == nil {
		like = &oldKey{OwnKey: rules.OwnKey{Relationships: key.Purposes}}
		if len(key.Purposes) == 0 {
			like.Relationships = []string{"authentication", "assertionMethod"}
		}
	}
	role := registrar.RoleDocument
	if len(like.Roles) > 0 {
		role = registrar.RoleManagement
	}
	keyType, err := signers.ChooseType(key, like.kind, like.Relationships)
	if err != nil {
		return err
	}
	public, err := held.Generate(ctx, keyType, role, key.ID)
	if err != nil {
		return err
	}
	to.AddKey(peerdelta.Key(key.ID, public), "#"+key.ID, like.Relationships, like.Roles)
	return nil
}

func addServices(to peerdelta.Fragment, services []registrar.Service) error {
	for _, service := range services {
		if err := checkFragmentID(service.ID); err != nil {
			return method.Refusef(did.ReasonMalformed, "%v", err)
		}
		if !uri.IsAbsolute(service.Endpoint) {
			return method.Refusef(did.ReasonMalformed,
				"the endpoint %.120q is not a URI with a scheme", service.Endpoint)
		}
		to.AddService(peerdelta.Service(service.ID, service.Type, service.Endpoint))
	}
	return nil
}

// checkFragmentID fails for an id that no DID URL could name.
func checkFragmentID(id string) error {
	if !uri.IsAbsolute("did:peer:1#" + id) {
		return fmt.Errorf("the id %.60q cannot be the fragment of a DID URL", id)
	}
	return nil
}

// readPatch takes a change fragment, or a delta that others have signed.
func readPatch(text []byte) (delta wire.Delta, err error) {
	object, err := supplied.Parse(text)
	if err != nil {
		return delta, err
	}
	if delta = peerdelta.New(object, time.Now()); object.Has("change") {
		if delta, err = wire.Parse(text); err == nil {
			object, err = supplied.Parse(delta.Fragment)
		}
	}
	for _, list := range []string{"publicKey", "verificationMethod"} {
		entries, _ := jsontree.List[*jsontree.Object](object, list) // The rules refuse any other list.
		for _, entry := range entries {
			err = cmp.Or(err, supplied.CheckKey(entry))
		}
	}
	return delta, err
}
