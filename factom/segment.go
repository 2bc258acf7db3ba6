package factom

import (
	"bytes"
	"slices"
	"time"

	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// hashPrefixSize is how much of a version's hash the index has.
const hashPrefixSize = 4

// A segment is what a run of entries did. All but a chain's last have the same count of entries.
type segment struct {
	changes segmentChanges
	marks   []byte
	events  []event
}

type segmentChanges struct {
	// Start is the state before the segment. It is kept only once the changes since the previous one outweigh it,
	// so that all of them together are no larger than the changes.
	Start   *rules.State   `json:",omitzero"`
	Changes []rules.Change `json:",omitempty"`
}

// An index lists the segments of a chain, as far as it has been judged.
type index struct {
	// Fingerprint is the chain's when the segments were last found to match its first entries.
	Fingerprint int64
	Segments    []segmentInfo
}

// A segmentInfo says what a segment has, so that one of nothing but spam is read only for a page of the history.
type segmentInfo struct {
	// End has the count of the chain's entries, and the sum of their checksums, up to the segment's last.
	End         db.Tally
	HasStart    bool `json:",omitzero"`
	HasMarks    bool `json:",omitzero"`
	Deactivates bool `json:",omitzero"`
	// SinceStart is the size of the changes since the last Start.
	SinceStart int `json:",omitzero"`
	// Hashes has the beginning of the hash of each version, and MaxTime is the latest of their times.
	Hashes  []byte    `json:",omitempty"`
	MaxTime time.Time `json:",omitzero"`
}

func (x index) end() db.Tally {
	if len(x.Segments) == 0 {
		return db.NoEntries()
	}
	return x.Segments[len(x.Segments)-1].End
}

func (x index) isDeactivated() bool {
	return slices.ContainsFunc(x.Segments, func(s segmentInfo) bool { return s.Deactivates })
}

func (s segmentInfo) hasChanges() bool { return s.HasStart || len(s.Hashes) > 0 }

func (s segmentInfo) mayHave(hash evidence.Hash) bool {
	for prefix := range slices.Chunk(s.Hashes, hashPrefixSize) {
		if bytes.HasPrefix(hash[:], prefix) {
			return true
		}
	}
	return false
}

// add notes the verdict on the entry that a history has just been given.
func (s *segment) add(info *segmentInfo, entry wire.Entry, verdict rules.EntryVerdict, history *rules.History) {
	s.events = append(s.events, eventOf(entry, verdict, history))
	s.marks = append(s.marks, history.TakeMarks()...)
	if info.HasMarks = len(s.marks) > 0; verdict.Err != nil {
		return
	}
	s.changes.Changes = append(s.changes.Changes, verdict.Change)
	if len(info.Hashes) == 0 || entry.Time.After(info.MaxTime) {
		info.MaxTime = entry.Time
	}
	info.Hashes = append(info.Hashes, verdict.Change.EntryHash[:hashPrefixSize]...)
	info.Deactivates = verdict.Change.Deactivates
	info.SinceStart += verdict.Change.Size()
}
