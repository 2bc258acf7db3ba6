package peer

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/request/supplied"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/peer/internal/wire"
	"github.com/didresolver/didresolver/registrar"
)

// addEarlier finds what the destination lacks: the deltas of the local store, or else the saved genesis. A change
// that ignored them could rotate a key for the second time, which would cancel both of its successors.
func (e *edit) addEarlier(ctx context.Context, r *replica, local ownStore) (err error) {
	var known []json.RawMessage
	if e.options.To != "" {
		if known, err = local.admitted(ctx, e.id); err != nil {
			return err
		}
	}
	if len(known) == 0 && !r.isCreated() && e.held.Creation != nil {
		if e.held.IsPublished {
			return method.ErrPublishedElsewhere
		}
		known, e.isUnpublished = []json.RawMessage{e.held.Creation}, true
	}
	e.reusesKeyID = slices.ContainsFunc(e.change.AddKeys, func(k registrar.NewKey) bool { return r.log.IsTaken(k.ID) })
	e.earlier, err = mergeEarlier(ctx, r, known)
	return err
}

// mergeEarlier returns the deltas that a replica lacked. It fails if one would not do there what it did here.
func mergeEarlier(ctx context.Context, r *replica, known []json.RawMessage) (lacked []json.RawMessage, err error) {
	const wayOut = "to build on the server's deltas alone, use an empty DIDRESOLVER_DATA_DIR with the same " +
		"DIDRESOLVER_KEY_DIR, and make that delta's change again if you still want it"
	deletedAgain := make([]string, len(known))
	for i, delta := range known {
		deletedAgain[i] = r.log.DeletesAgain(fragmentOf(delta))
	}
	verdicts, err := r.merge(ctx, known)
	for i, verdict := range verdicts {
		switch {
		case verdict.Outcome != Admitted:
			return nil, method.Refusef(did.ReasonConflict,
				"the local delta %s would not be admitted (%s): %s", verdict.Hash, verdict.Reason, wayOut)
		case verdict.Repeated:
		case deletedAgain[i] != "":
			return nil, method.Refusef(did.ReasonConflict, "the local delta %s deletes the key %.60q, which the "+
				"server has deleted already, and would take its successors along: %s",
				verdict.Hash, deletedAgain[i], wayOut)
		default:
			lacked = append(lacked, known[i])
		}
	}
	return lacked, err
}

// fragmentOf returns nothing for a delta that the rules will refuse.
func fragmentOf(text json.RawMessage) []byte {
	delta, _ := wire.Parse(text)
	return delta.Fragment
}

func (e *edit) announceEarlier() {
	switch count := len(e.earlier); {
	case e.isUnpublished:
		e.options.Progress("The DID is not published yet, so its saved genesis goes first.")
	case len(e.signed) == 0:
		e.options.Progress(fmt.Sprintf(
			"The server lacks %d of the DID's deltas. They make this change already, so only they are sent.", count))
	case count > 0:
		e.options.Progress(fmt.Sprintf("The server lacks %d of the DID's deltas, which go with this change.", count))
	}
}

// isAchieved reports whether the deltas that the destination lacks, and the replica has, make all of the change.
func (e *edit) isAchieved(ctx context.Context, r *replica) (bool, error) {
	if len(e.earlier) == 0 || e.reusesKeyID {
		return false, nil
	} else if e.deactivates || r.log.IsDeactivated() {
		return e.deactivates && r.log.IsDeactivated(), nil
	}
	for _, id := range slices.Concat(e.change.RemoveKeys, e.change.RemoveServices) {
		if !e.earlierLists("deleted", "#"+id) && !e.earlierLists("deleted", id) {
			return false, nil
		}
	}
	for _, s := range e.change.AddServices {
		if !r.log.HasService(s.ID) || !e.earlierLists("service", peerdelta.Service(s.ID, s.Type, s.Endpoint)) {
			return false, nil
		}
	}
	for _, key := range e.change.AddKeys {
		if has, err := hasOwnKey(ctx, r, key); !has {
			return false, err
		}
	}
	if len(e.change.Patch) == 0 {
		return true, nil
	}
	patch, err := readPatch(e.change.Patch)
	isPatch := func(delta json.RawMessage) bool { return bytes.Equal(fragmentOf(delta), patch.Fragment) }
	return err == nil && slices.ContainsFunc(e.earlier, isPatch), nil
}

// earlierLists reports whether a delta that the destination lacks has an entry in one of its lists.
func (e *edit) earlierLists(name string, entry any) bool {
	return slices.ContainsFunc(e.earlier, func(delta json.RawMessage) bool {
		fragment, err := supplied.Parse(fragmentOf(delta))
		if err != nil {
			return false
		}
		list, _ := fragment.Array(name)
		return slices.ContainsFunc(list, func(listed any) bool { return jsontree.Equal(listed, entry) })
	})
}

// hasOwnKey reports whether the document has a key with the id, and any type and purposes, that are asked for.
func hasOwnKey(ctx context.Context, r *replica, asked registrar.NewKey) (bool, error) {
	own, err := r.log.OwnKeys(ctx, r.fetch)
	i := slices.IndexFunc(own, func(key rules.OwnKey) bool { return key.ID == asked.ID })
	if err != nil || i < 0 || asked.Priority != nil {
		return false, err
	}
	sorted := func(names []string) []string { return slices.Sorted(slices.Values(names)) }
	if len(asked.Purposes) > 0 && !slices.Equal(sorted(asked.Purposes), sorted(own[i].Relationships)) {
		return false, nil
	}
	kind, err := r.log.KindOf(asked.ID, r.fetch)
	return err == nil && (asked.Type == "" || kind == keyfolder.KindOf(asked.Type)), err
}
