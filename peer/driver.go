// Package peer resolves did:peer. The digit after "did:peer:", the numalgo, says where the document comes from.
//
// Numalgos 0, 2 and 4 encode the document in the DID. Numalgo 3 and a short numalgo 4 are hashes of such a DID, and
// resolve once [StoreLongForm] has stored it.
//
// A did:peer:1 is computed from a log of signed deltas, as the chapter "DID docs" of the July 2019 specification
// describes. Each delta needs a privilege that the document itself grants. [SignDelta] makes a delta, and [Preview]
// checks it without a store.
//
// To store deltas and resolve DIDs, use the Resolver of the root package. Its SubmitPeerDeltas returns a [Verdict]
// on each delta.
package peer

import (
	"context"
	"errors"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/db"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// A readStore fails with [store.ErrDamaged] rather than give anything but what was stored.
type readStore interface {
	Head(ctx context.Context, id string) (db.Head, error)
	EachAdmitted(ctx context.Context, id string, head db.Head, visit func(rules.LogEntry) error) error
	EachPending(ctx context.Context, id string, head db.Head, visit func(rules.LogEntry) error) error
	Delta(ctx context.Context, id string, hash evidence.Hash) (rules.LogEntry, error)
	Checkpoint(ctx context.Context, id, name string) ([]byte, error)
	LongForm(ctx context.Context, short string) (long did.DID, found bool, err error)
}

// NewDriver returns the driver of every numalgo. The store may be nil if only numalgo 0 and long forms are
// resolved.
func NewDriver(store readStore) drivers.Driver { return newDriver(store, concurrent.NewGate()) }

type driver struct {
	store readStore
	gate  *concurrent.Gate
	logs  *logCache
	// writeBehind stores checkpoints in the background, unless the DID's head has changed by then.
	writeBehind func(id string, head db.Head, checkpoints map[string][]byte)
}

func newDriver(from readStore, gate *concurrent.Gate) driver {
	discard := func(string, db.Head, map[string][]byte) {}
	return driver{store: from, gate: gate, logs: newLogCache(), writeBehind: discard}
}

// Fingerprint is 0 for a DID whose document rests on nothing that is stored.
func (d driver) Fingerprint(ctx context.Context, id did.DID) (int64, error) {
	if numalgo, rest := split(id); numalgo != '1' && numalgo != '3' && numalgo != '4' || !multiformat.IsHash(rest) {
		return 0, nil
	}
	head, err := d.store.Head(ctx, id.String())
	return head.Fingerprint, failure(ctx, err)
}

// failure gives an error the kind that a client is to see.
func failure(ctx context.Context, err error) error {
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return concurrent.Expired(ctx)
	default:
		return method.StoreFailure(asDamage(err))
	}
}

func asDamage(err error) error {
	if errors.Is(err, rules.ErrInconsistent) {
		return store.Damagedf("%v", err)
	}
	return err
}

// split returns the numalgo, or 0 for another method, and all that follows it.
func split(id did.DID) (numalgo byte, rest string) {
	if id.Method() != "peer" {
		return 0, ""
	}
	return id.ID()[0], id.ID()[1:]
}

func (d driver) Resolve(ctx context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	switch numalgo, rest := split(id); {
	case numalgo == '0':
		document, err := diddoc.OfKey(id.String(), rest)
		if err != nil {
			return did.Result{}, did.ErrInvalidDID.Withf("%v", err)
		}
		return drivers.Fixed(jsontree.Encode(document), options)
	case numalgo == '1':
		return d.resolveLog(ctx, id, options)
	case numalgo == '2', numalgo == '4' && strings.Contains(rest, ":"):
		form, err := parseLongForm(id)
		if err != nil {
			return did.Result{}, err
		}
		return form.resolve(id.String(), form.short, options)
	case numalgo != '3' && numalgo != '4':
		return did.Result{}, did.ErrInvalidDID.Withf("a did:peer begins with its numalgo, 0 to 4")
	case !multiformat.IsHash(rest):
		return did.Result{}, did.ErrInvalidDID.Withf("a short did:peer:%c ends in %s", numalgo, hashForm)
	default:
		return d.resolveShortForm(ctx, id, options)
	}
}

const hashForm = "a SHA-256 multihash: zQm and 44 more characters of base58"

func (d driver) resolveShortForm(ctx context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	long, found, err := d.store.LongForm(ctx, id.String())
	if err != nil {
		return did.Result{}, failure(ctx, err)
	}
	if !found {
		return did.Result{}, did.ErrNotFound.Withf(
			"the long form of this DID is not stored: import it, or PUT it to /1.0/peer/")
	}
	form, err := parseLongForm(long)
	if err != nil || form.short != id.String() {
		return did.Result{}, failure(ctx, store.Damagedf("a long form does not match its hash"))
	}
	result, err := form.resolve(form.short, form.long, options)
	if err == nil {
		result.Evidence.Source = did.SourceStore
	}
	return result, err
}
