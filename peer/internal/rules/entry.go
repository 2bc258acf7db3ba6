package rules

import (
	"crypto/sha256"
	"encoding/binary"
	"time"

	"github.com/didresolver/didresolver/internal/codec/textfile"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// A Status is what became of a delta.
type Status string

// The statuses. Only a waiting delta can change its status. A delta that is not admitted is called pending.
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

// A Fetch returns a stored delta of the DID at hand, and fails if there is none.
type Fetch func(evidence.Hash) (LogEntry, error)

// Checksum covers the DID and every field. Stores hold it, so it must never be computed in another way.
func (e LogEntry) Checksum(id string) int64 {
	data := append(make([]byte, 0, len(e.Fragment)+512), e.Hash[:]...)
	data = binary.AppendVarint(binary.AppendVarint(data, e.Batch), int64(e.Ordinal))
	data = appendText(appendTexts(data, []string{id, string(e.Status), e.ID, e.When}), e.Fragment)
	for _, signature := range e.Signatures {
		data = appendText(appendText(data, signature.Key), signature.Signature)
	}
	return shorten(sha256.Sum256(data))
}

func shorten(hash evidence.Hash) int64 {
	return int64(binary.BigEndian.Uint64(hash[:])) //nolint:gosec // Any 64 bits will do.
}

// Totals stand for the entries of a DID, so that one that has vanished is missed. The sums wrap around.
type Totals struct {
	Admitted int
	// AdmittedSum and PendingSum add up checksums.
	AdmittedSum, PendingSum int64
	// HashSum adds up the hashes of the admitted deltas, on which alone the document depends.
	HashSum int64
}

// Add counts an entry.
func (t *Totals) Add(status Status, hash evidence.Hash, checksum int64) {
	if status != Admitted {
		t.PendingSum += checksum
		return
	}
	t.Admitted, t.AdmittedSum, t.HashSum = t.Admitted+1, t.AdmittedSum+checksum, t.HashSum+shorten(hash)
}

// HasAdmittedOf reports whether both stand for the same admitted entries.
func (t Totals) HasAdmittedOf(other Totals) bool {
	t.PendingSum = other.PendingSum
	return t == other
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
