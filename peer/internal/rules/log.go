// Package rules is the backing storage of did:peer:1, without I/O. Names in parentheses, such as (CRDTs), are
// sections of the chapter "DID docs" in the July 2019 specification.
//
// [Merge] takes a DID's log and one batch of deltas, and decides on each delta. [Read] turns the admitted deltas
// into versions, and [Render] turns those into the document.
//
// Departure from (CRDTs): replicas that get the same deltas in different batches can differ. No merge rule can both
// converge in every order of arrival and lock out deleted keys: if A deletes B and B deletes A, a resolver that saw
// one delta first must ignore the other. These rules keep the lock-out. Within a batch authority only grows, so the
// order in it does not matter. Deletions take effect from the next batch.
package rules

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"slices"
	"time"

	"github.com/didresolver/didresolver/internal/codec/textfile"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// A Status is what became of a delta.
type Status string

// The statuses. Only a waiting delta can change its status.
const (
	Admitted Status = "admitted"
	Waiting  Status = "waiting"
	Refused  Status = "refused"
)

// A LogEntry is a stored delta. Whether a delta is admitted depends on what had arrived before it, so the status
// is stored with the delta and cannot be computed again.
type LogEntry struct {
	wire.Delta
	Hash   evidence.Hash
	Status Status
	// Batch is the number of the batch that admitted the delta, or else of the last batch that contained it.
	Batch int64
	// Ordinal is the delta's index among the admitted deltas of its DID.
	Ordinal int
}

// A Version is an admitted delta.
type Version struct {
	Hash evidence.Hash
	// Time is the delta's "when", or the time of a delta that it depends on if that is later. It is zero if none of
	// them has a time.
	Time time.Time
	// Batch is the number of the batch that admitted the delta.
	Batch int64

	fragment *fragment
	when     string
	signers  []string
}

// readAdmitted returns versions without their times, in the order of their admission.
func readAdmitted(id string, log []LogEntry) ([]Version, error) {
	admitted := slices.DeleteFunc(slices.Clone(log), func(e LogEntry) bool { return e.Status != Admitted })
	slices.SortFunc(admitted, func(a, b LogEntry) int { return cmp.Compare(a.Ordinal, b.Ordinal) })
	if len(admitted) > 0 && wire.DIDOf(admitted[0].Fragment) != id {
		return nil, errors.New("the stored genesis does not hash to its DID")
	}
	var versions []Version
	isDefined := map[string]bool{}
	for i, entry := range admitted {
		// Going on without a lost or altered deletion would bring a key back to life.
		if entry.Ordinal != i || entry.Hash != sha256.Sum256(entry.Fragment) {
			return nil, errors.New("an admitted delta is missing or does not match its hash")
		}
		f, err := parseFragment(entry.Fragment, i == 0)
		if err != nil {
			return nil, errors.New("an admitted delta cannot be read")
		}
		v := Version{Hash: entry.Hash, Batch: entry.Batch, fragment: f, when: entry.When}
		v.signers = signerIDs(entry.Delta)
		needed := slices.Concat(f.deletes, v.signers)
		if i > 0 && slices.ContainsFunc(needed, func(id string) bool { return !isDefined[id] }) {
			return nil, errors.New("an admitted delta rests on one that is not stored")
		}
		for _, it := range f.adds {
			isDefined[it.id] = true
		}
		versions = append(versions, v)
	}
	return versions, nil
}

// ClaimedTime returns a delta's "when", or zero if that is no time.
func ClaimedTime(delta wire.Delta) time.Time { return parseWhen(delta.When, time.Time{}) }

func parseWhen(when string, otherwise time.Time) time.Time {
	// Python's isoformat leaves the zone out of a UTC time.
	for _, zone := range []string{"", "Z"} {
		if parsed, ok := textfile.ParseTime(when + zone); ok {
			return parsed
		}
	}
	return otherwise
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

func stateOf(versions []Version) *state {
	s := newState()
	for _, v := range versions {
		s.admit(v.fragment)
	}
	s.applyDeletions()
	return s
}
