package protocol

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"math/bits"
	"slices"
)

// Snapshots lie at least minStride updates apart, and further in a large document: one for each snapshotBytes of it.
// So all of them together take about as much room as the operations, and building from one costs about its size.
const (
	minStride     = 64
	snapshotBytes = 256
)

// A Mark names a point among the operations that are in force.
type Mark struct {
	// Updates counts those since the create or the last recover.
	Updates int
	// ID is a hash of all that is applied up to there. New evidence changes it only from the point at which it enters.
	ID [16]byte
}

// A Snapshot is the document at a mark.
type Snapshot struct {
	Mark
	Document []byte
	Undone   []Undone
}

// Undone is an operation whose patches failed.
type Undone struct {
	// Updates is 0 for the create or recover, and else the number of the update.
	Updates int
	Cause   string
}

// Snapshots is where a history keeps documents along its way. The zero value keeps none.
type Snapshots struct {
	// Marks lists those that are kept. Those of another history are passed over.
	Marks []Mark
	// Load returns nil if the snapshot is gone.
	Load func(context.Context, Mark) (*Snapshot, error)
	Save func(Snapshot)
}

// IsInForce reports whether a mark lies on the operations that make up the last version.
func (h *History) IsInForce(mark Mark) bool {
	return len(h.Versions) > 0 && mark.Updates >= 0 && mark.Updates < len(h.markIDs()) && h.ids[mark.Updates] == mark.ID
}

func (h *History) markIDs() [][16]byte {
	if h.ids == nil {
		last := h.Versions[len(h.Versions)-1]
		var id [16]byte
		for i := range len(h.updatesOf(last)) + 1 {
			sum := sha256.Sum256(binary.AppendVarint(id[:], h.operationAt(last, i).Operation.Checksum))
			id = [16]byte(sum[:])
			h.ids = append(h.ids, id)
		}
	}
	return h.ids
}

// LastMark returns the mark of the last version, which there must be.
func (h *History) LastMark() Mark { return Mark{len(h.markIDs()) - 1, h.ids[len(h.ids)-1]} }

// SnapshotAt returns the document at a mark that is in force.
func (h *History) SnapshotAt(ctx context.Context, mark Mark) (Snapshot, error) {
	if err := h.build(ctx, h.Versions[len(h.Versions)-1], mark.Updates); err != nil {
		return Snapshot{}, err
	}
	return h.built.snapshot(mark), nil
}

func (b *builder) snapshot(mark Mark) Snapshot {
	return Snapshot{mark, b.State().Encode(), slices.Clone(b.undone)}
}

func (h *History) isCurrentBase(base *candidate) bool {
	return base == h.Versions[len(h.Versions)-1].base
}

// offerSnapshot saves the document that is being built, if one is due there.
func (h *History) offerSnapshot() {
	b := h.built
	if h.Snapshots.Save == nil || b.updates == 0 || b.updates%minStride != 0 || !h.isCurrentBase(b.base) {
		return
	}
	stride := 1 << bits.Len(uint(b.Size()/snapshotBytes+len(b.undone)))
	mark := Mark{b.updates, h.markIDs()[b.updates]}
	if b.updates%stride == 0 && !slices.Contains(h.Snapshots.Marks, mark) {
		h.Snapshots.Marks = append(h.Snapshots.Marks, mark)
		h.Snapshots.Save(b.snapshot(mark))
	}
}

// restoreSnapshot moves h.built forward to the last snapshot before a number of updates, if that saves work.
func (h *History) restoreSnapshot(ctx context.Context, v Version, updates int) error {
	after := -1
	if h.built != nil {
		after = h.built.updates + minStride
	}
	for updates > after && len(h.Snapshots.Marks) > 0 && h.isCurrentBase(v.base) {
		best := Mark{Updates: after}
		for _, mark := range h.Snapshots.Marks {
			if mark.Updates > best.Updates && mark.Updates <= updates && h.IsInForce(mark) {
				best = mark
			}
		}
		if best.Updates == after {
			break
		}
		snapshot, err := h.Snapshots.Load(ctx, best)
		if err != nil {
			return err
		}
		if updates = best.Updates - 1; snapshot == nil {
			continue
		}
		if state, err := h.empty.Decode(snapshot.Document); err == nil {
			h.built = &builder{state.Builder(), v.base, best.Updates, slices.Clone(snapshot.Undone)}
			h.largest = max(h.largest, len(snapshot.Document))
			break
		}
	}
	return nil
}
