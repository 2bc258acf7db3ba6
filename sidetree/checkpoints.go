package sidetree

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/method/checkpoint"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A DID with a long history has three kinds of checkpoint:
//   - the summaries of its operations, each of which holds for as long as its operation is stored;
//   - snapshots of its document, each of which holds for as long as the operations up to it are in force;
//   - its latest answer, which holds for one fingerprint and also serves as a snapshot.
const (
	summariesName = "summaries"
	latestName    = "latest"
	snapshotName  = "snapshot %010d %x"
)

// checkpointVersion is raised whenever the same operations would give other summaries or documents.
const checkpointVersion = 1

func checkpoints() checkpoint.Table {
	return checkpoint.Table{Scope: db.Scope, Rules: checkpointVersion}
}

// A latestAnswer spares a resolution everything but its rendering.
type latestAnswer struct {
	Fingerprint int64
	// NotFound is the detail, if the DID is not published. The rest is then zero.
	NotFound                             string
	Snapshot                             protocol.Snapshot
	RecoveryCommitment, UpdateCommitment string
	Metadata                             did.Metadata
	WaitingOperations                    int64
}

func encodeCheckpoint[Value any](value Value) []byte {
	var data bytes.Buffer
	_ = gob.NewEncoder(&data).Encode(value) // Only a type that gob cannot take fails, and the tests store each.
	return data.Bytes()
}

// readCheckpoint returns nil if there is none.
func readCheckpoint[Value any](ctx context.Context, from db.Reader, id identifier, name string) (*Value, error) {
	data, err := checkpoints().Get(ctx, from.Statements, id.canonical(), name)
	value := new(Value)
	if data == nil || gob.NewDecoder(bytes.NewReader(data)).Decode(value) != nil {
		return nil, err
	}
	return value, nil
}

func nameOf(mark protocol.Mark) string { return fmt.Sprintf(snapshotName, mark.Updates, mark.ID) }

func markOf(name string) (mark protocol.Mark, isSnapshot bool) {
	var id []byte
	_, err := fmt.Sscanf(name, snapshotName, &mark.Updates, &id)
	copy(mark.ID[:], id)
	return mark, err == nil
}

// storedAnswer finds the present state of a DID, if its evidence has not changed since that was stored.
func (d *stored) storedAnswer(
	ctx context.Context, id identifier, initial *protocol.State,
) (_ answer, found bool, _ error) {
	latest, err := readCheckpoint[latestAnswer](ctx, d.store.Reader, id, latestName)
	if latest == nil || latest.NotFound != "" && initial != nil {
		return answer{}, false, err
	}
	fingerprint, err := d.store.Fingerprint(ctx, id.network, id.suffix)
	if err != nil || fingerprint != latest.Fingerprint {
		return answer{}, false, err
	}
	if latest.NotFound != "" {
		return answer{}, true, did.ErrNotFound.Withf("%s", latest.NotFound)
	}
	document, err := id.emptyDocument().Decode(latest.Snapshot.Document)
	return answer{
		state: protocol.State{
			Document: document, Deactivated: latest.Metadata.Deactivated,
			RecoveryCommitment: latest.RecoveryCommitment, UpdateCommitment: latest.UpdateCommitment,
		},
		metadata: latest.Metadata,
		evidence: did.Evidence{Source: did.SourceStore, WaitingOperations: latest.WaitingOperations},
	}, err == nil, nil
}

func (h *longHistory) latest(ctx context.Context) (latestAnswer, error) {
	latest := latestAnswer{Fingerprint: h.fingerprint}
	a, err := answerFrom(ctx, h.History, nil, drivers.Options{})
	if errors.Is(err, did.ErrNotFound) {
		latest.NotFound = envelope.Detail(err)
		return latest, nil
	} else if err != nil {
		return latest, err
	}
	latest.RecoveryCommitment, latest.UpdateCommitment = a.state.RecoveryCommitment, a.state.UpdateCommitment
	latest.Metadata, latest.WaitingOperations = a.metadata, a.evidence.WaitingOperations
	latest.Snapshot, err = h.SnapshotAt(ctx, h.LastMark())
	return latest, err
}

func (d *stored) storedSummaries(ctx context.Context, id identifier) ([]protocol.Summary, error) {
	summaries, err := readCheckpoint[[]protocol.Summary](ctx, d.store.Reader, id, summariesName)
	if summaries == nil {
		return nil, err
	}
	return *summaries, nil
}

// attachSnapshots lets a history start from the stored snapshots, and gathers its new ones.
func (d *stored) attachSnapshots(ctx context.Context, h *longHistory) error {
	names, err := checkpoints().Names(ctx, d.store.Statements, h.id.canonical())
	if err != nil && !errors.Is(err, store.ErrDamaged) {
		return err
	}
	latest, err := readCheckpoint[latestAnswer](ctx, d.store.Reader, h.id, latestName)
	if err != nil {
		return err
	}
	for _, name := range names {
		if mark, isSnapshot := markOf(name); isSnapshot {
			h.Snapshots.Marks = append(h.Snapshots.Marks, mark)
		}
	}
	if latest != nil {
		h.isLatestStored = latest.Fingerprint == h.fingerprint
		h.Snapshots.Marks = append(h.Snapshots.Marks, latest.Snapshot.Mark)
	}
	h.Snapshots.Save = func(snapshot protocol.Snapshot) {
		d.storeBehind(h, map[string][]byte{nameOf(snapshot.Mark): encodeCheckpoint(snapshot)}, nil)
	}
	h.Snapshots.Load = func(ctx context.Context, mark protocol.Mark) (*protocol.Snapshot, error) {
		snapshot, err := readCheckpoint[protocol.Snapshot](ctx, d.store.Reader, h.id, nameOf(mark))
		if snapshot != nil || err != nil {
			return snapshot, err
		}
		latest, err := readCheckpoint[latestAnswer](ctx, d.store.Reader, h.id, latestName)
		if latest == nil || latest.Snapshot.Mark != mark {
			return nil, err
		}
		return &latest.Snapshot, nil
	}
	return nil
}

// keep puts a history in the cache, and has what is new in it stored. It does no work on the history itself.
func (d *stored) keep(ctx context.Context, h *longHistory) {
	isLarge := func(s protocol.Summary) bool { return s.IsLarge }
	if len(h.summaries) > maxShortHistory || slices.ContainsFunc(h.summaries, isLarge) {
		rows := map[string][]byte{}
		var stale []string
		if work := h.work(); work != h.storedWork {
			rows[summariesName], h.storedWork = encodeCheckpoint(h.summaries), work
		}
		if h.History != nil && !h.isLatestStored && h.IsCurrentBuilt() {
			if latest, err := h.latest(ctx); err == nil {
				rows[latestName], h.isLatestStored = encodeCheckpoint(latest), true
			}
			for _, mark := range h.Snapshots.Marks {
				if !h.IsInForce(mark) {
					stale = append(stale, nameOf(mark))
				}
			}
		}
		d.storeBehind(h, rows, stale)
	}
	for i := range h.summaries {
		h.summaries[i].Compact()
	}
	d.long.Set(h.id.canonical(), h)
}

// storeBehind writes and deletes checkpoints in the background, if the DID's evidence is still the same by then.
func (d *stored) storeBehind(h *longHistory, rows map[string][]byte, stale []string) {
	id, fingerprint, size := h.id, h.fingerprint, 0
	for _, data := range rows {
		size += len(data)
	}
	if size == 0 {
		return
	}
	d.store.WriteBehind(size, func(ctx context.Context, tx *store.Tx) error {
		now, err := db.NewTx(tx).Fingerprint(ctx, id.network, id.suffix)
		if err != nil || now != fingerprint {
			return err
		}
		for name, data := range rows {
			err = errors.Join(err, checkpoints().Put(ctx, tx, id.canonical(), name, data))
		}
		for _, name := range stale {
			err = errors.Join(err, checkpoints().Delete(ctx, tx, id.canonical(), name))
		}
		return err
	})
}
