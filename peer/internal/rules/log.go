// Package rules is the backing storage of did:peer:1, without I/O. Names in parentheses, such as (CRDTs), are
// sections of the chapter "DID docs" in the July 2019 specification.
//
// A [Log] is what a DID's deltas amount to. It comes from the stored deltas ([Read]) or from checkpoints
// ([Log.Restore]), grows by one [Batch] at a time, and renders any of its versions.
//
// Departure from (CRDTs): replicas that get the same deltas in different batches can differ. No merge rule can both
// converge in every order of arrival and lock out deleted keys: if A deletes B and B deletes A, a resolver that saw
// one delta first must ignore the other. These rules keep the lock-out. Within a batch authority only grows, so the
// order in it does not matter. Deletions take effect from the next batch.
package rules

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// ErrInconsistent marks stored deltas that no merge can have left behind.
var ErrInconsistent = errors.New("a did:peer log is inconsistent")

// A Log holds the versions of one DID and what authority rests on. It holds no fragment, and fetches the few that
// it needs. It is not safe for concurrent use, and must be thrown away if a call that changes it fails.
type Log struct {
	id    string
	state *state
	// versions has the genesis first, and each after all that it builds on or has its authority from. They are in
	// the order of their batches, so that a version's id keeps its meaning when more arrive, and within a batch in
	// the order of their times.
	versions []*Version
	// undated holds what the batch at hand has admitted.
	undated []*Version
	byHash  map[evidence.Hash]*Version
	pending map[evidence.Hash]*Pending
	totals  Totals
	latest  time.Time
	size    int
}

// A Version is an admitted delta.
type Version struct {
	Hash evidence.Hash
	// Time is the delta's "when", or the time of a delta that it depends on if that is later. It is zero if none of
	// them has a time. Until the delta is dated, it is the earliest that it can get.
	Time time.Time
	// Batch is the number of the batch that admitted the delta.
	Batch int64
	// Index is its place among the versions.
	Index int
	// Signers are the ids of the keys whose signatures counted.
	Signers []string

	fragment *fragment
	checksum int64
	ordinal  int
	isDated  bool
	removed  []*definition
}

// NewLog returns the log of a DID without deltas.
func NewLog(id string) *Log {
	return &Log{
		id: strings.Clone(id), state: newState(),
		byHash: map[evidence.Hash]*Version{}, pending: map[evidence.Hash]*Pending{},
	}
}

// Read returns the log of the admitted deltas, which each must give in the order of their admission. It may
// evaluate rules, so it gives up when ctx ends.
func Read(ctx context.Context, id string, each func(visit func(LogEntry) error) error) (*Log, error) {
	l := NewLog(id)
	err := each(func(entry LogEntry) error {
		if len(l.undated) > 0 && l.undated[0].Batch != entry.Batch {
			l.dateBatch(ctx.Err)
		}
		isGenesis := l.totals.Admitted == 0
		// Going on without a lost or altered deletion would bring a key back to life.
		if entry.Ordinal != l.totals.Admitted || entry.Hash != sha256.Sum256(entry.Fragment) ||
			isGenesis && peerdelta.DIDOf(entry.Fragment) != id {
			return fmt.Errorf("%w: an admitted delta is missing or does not match its hash", ErrInconsistent)
		}
		f, err := parseOutline(entry.Fragment, isGenesis)
		if err != nil {
			return fmt.Errorf("%w: an admitted delta cannot be read", ErrInconsistent)
		}
		v := l.versionOf(entry, f)
		if !l.state.canAdmit(v) {
			return fmt.Errorf("%w: an admitted delta rests on one that is not stored", ErrInconsistent)
		}
		l.admit(v)
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	l.dateBatch(ctx.Err)
	return l, ctx.Err()
}

func (l *Log) versionOf(entry LogEntry, f *fragment) *Version {
	return &Version{
		Hash: entry.Hash, Time: parseWhen(entry.When, l.latest), Batch: entry.Batch, Signers: signerIDs(entry.Delta),
		fragment: f, checksum: entry.Checksum(l.id),
	}
}

// These are about the bytes that a version, an item, a name and a rule's place in the index take in memory,
// beside their text.
const (
	versionSize    = 400
	itemSize       = 400
	nameSize       = 24
	indexEntrySize = 100
)

func (l *Log) admit(v *Version) {
	v.ordinal, l.byHash[v.Hash], l.undated = l.totals.Admitted, v, append(l.undated, v)
	l.totals.Add(Admitted, v.Hash, v.checksum)
	l.state.admit(v)
	l.size += versionSize + sizeOf(v.Signers) + sizeOf(v.fragment.deletes)
	for _, it := range v.fragment.adds {
		const treeFactor = 8 // A condition takes several times its text.
		l.size += itemSize + len(it.id) + sizeOf(it.roles) + sizeOf(it.relationships) + treeFactor*len(it.ruleText)
	}
}

func sizeOf(names []string) (size int) {
	for _, name := range names {
		size += nameSize + len(name)
	}
	return size
}

// appendVersion takes an admitted delta whose time is settled.
func (l *Log) appendVersion(v *Version) {
	v.Index, v.isDated = len(l.versions), true
	l.versions, l.latest = append(l.versions, v), later(l.latest, v.Time)
	l.state.applyDeletions(v)
}

// Versions must not be changed.
func (l *Log) Versions() []*Version { return l.versions }

// Version returns the admitted delta with a hash, or nil.
func (l *Log) Version(hash evidence.Hash) *Version { return l.byHash[hash] }

// Totals stand for the entries that the log was made from.
func (l *Log) Totals() Totals { return l.totals }

// Size is about the bytes that the log takes in memory.
func (l *Log) Size() int {
	size := l.size + indexEntrySize*l.state.rules.entries
	for _, p := range l.pending {
		size += versionSize + sizeOf(p.signers) + sizeOf(p.names)
	}
	return size
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// signerIDs is exact for an admitted delta, which keeps only the signatures that counted.
func signerIDs(delta wire.Delta) (ids []string) {
	for _, signature := range delta.Signatures {
		ids = append(ids, bareID(signature.Key))
	}
	return ids
}

// NextBatch returns the store's next batch number, or a higher one if the log needs that. The store reads its
// number from an index, which may be damaged.
func (l *Log) NextBatch(number int64) int64 {
	if len(l.versions) > 0 {
		return max(number, l.versions[len(l.versions)-1].Batch+1)
	}
	return number
}
