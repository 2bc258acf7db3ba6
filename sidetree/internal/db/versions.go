package db

import (
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// kindVersions is the archive line of a schedule. A store that has none but the default writes no such line.
const kindVersions = "sidetree.protocol"

// ErrDamagedSchedule marks damage that no repair can mend, since only the operator knows the versions.
var ErrDamagedSchedule = store.Damagedf("the protocol versions of did:sidetree are lost or altered; " +
	"give them again in DIDRESOLVER_SIDETREE_PROTOCOL_FILE")

// Rules returns the rules of the protocol version that is in force at a height. Those of a height that has an anchor
// or a block, and of all below it, cannot change.
func (r Reader) Rules(ctx context.Context, network protocol.Network, height int64) (protocol.Rules, error) {
	schedule, err := r.Schedule(ctx, network)
	return schedule.Rules(network, height), err
}

// Schedule returns a network's protocol versions. Only did:sidetree has others than the default.
func (r Reader) Schedule(ctx context.Context, network protocol.Network) (protocol.Schedule, error) {
	if network != protocol.Sidetree {
		return nil, nil
	}
	var text string
	var checksum int64
	found, err := r.One(r.Brief(ctx), `SELECT versions, checksum FROM sidetree_versions WHERE network = $1`,
		[]any{network}, &text, &checksum)
	switch {
	case err != nil:
		return nil, err
	case !found || checksum != scheduleChecksum(text):
		return nil, ErrDamagedSchedule
	case text == "":
		return nil, nil
	}
	return protocol.ParseSchedule([]byte(text))
}

// RecentSchedule is [Reader.Schedule] from memory, as fresh as [Store.Revision].
func (s *Store) RecentSchedule(ctx context.Context, network protocol.Network) (protocol.Schedule, error) {
	if network != protocol.Sidetree {
		return nil, nil
	}
	state, err := s.watch.Get(ctx)
	if err == nil && state.isScheduleDamaged {
		return s.Schedule(ctx, network)
	}
	return state.schedule, err
}

// ScheduleChecksum returns a number that changes whenever a schedule does.
func ScheduleChecksum(schedule protocol.Schedule) int64 {
	return scheduleChecksum(scheduleText(schedule))
}

func scheduleText(schedule protocol.Schedule) string {
	if len(schedule) == 0 {
		return ""
	}
	return string(jsontree.Encode(schedule.JSON()))
}

func scheduleChecksum(text string) int64 {
	if text == "" {
		return 0
	}
	return store.Checksum([]byte(text))
}

// lastHeightRead returns the height of did:sidetree's last anchor or block, or -1. A block counts, since the scan
// leaves out the anchors that its version refuses.
func (r Reader) lastHeightRead(ctx context.Context) (int64, error) {
	var last evidence.Position
	found, err := r.One(ctx, `SELECT txn FROM sidetree_anchors WHERE network = $1 ORDER BY txn DESC LIMIT 1`,
		[]any{protocol.Sidetree}, &last)
	if err != nil {
		return 0, err
	}
	height, err := r.Height(ctx, protocol.Sidetree)
	if found {
		height = max(height, last.Height())
	}
	return height, err
}

// noteUsedThrough sets tx.usedThrough, unless it is set. An import calls it before it adds anything, because an
// archive may list its versions after the anchors that they are for.
func (tx *Tx) noteUsedThrough(ctx context.Context) error {
	if tx.usedThrough != nil {
		return nil
	}
	height, err := tx.lastHeightRead(ctx)
	if err == nil {
		tx.usedThrough = &height
	}
	return err
}

// SetSchedule replaces the protocol versions of did:sidetree, and mends them if they are damaged. It fails with
// [store.ErrContradiction] if that would change the version of a height that has been read.
func (tx *Tx) SetSchedule(ctx context.Context, schedule protocol.Schedule) error {
	if err := tx.noteUsedThrough(ctx); err != nil {
		return err
	}
	stored, err := tx.Schedule(ctx, protocol.Sidetree)
	switch height, differ := stored.FirstDifference(schedule); {
	case errors.Is(err, ErrDamagedSchedule):
	case err != nil || !differ:
		return err
	case height <= *tx.usedThrough:
		return tx.versionIsUsed(stored, height)
	}
	return tx.putSchedule(ctx, schedule)
}

func (tx *Tx) versionIsUsed(stored protocol.Schedule, height int64) error {
	return fmt.Errorf("the protocol version at height %d %w: did:sidetree has been read up to height %d under %.600s",
		height, store.ErrContradiction, *tx.usedThrough, jsontree.Encode(stored.JSON()))
}

func (tx *Tx) putSchedule(ctx context.Context, schedule protocol.Schedule) error {
	tx.shared.MarkChanged(Scope)
	if _, err := tx.Exec(ctx, `DELETE FROM sidetree_versions`); err != nil {
		return err
	}
	text := scheduleText(schedule)
	_, err := tx.Exec(ctx, `INSERT INTO sidetree_versions (network, versions, checksum) VALUES ($1, $2, $3)`,
		protocol.Sidetree, text, scheduleChecksum(text))
	return err
}

// A usedSchedule is the versions of an archive, with the last height that its evidence was read at.
type usedSchedule struct {
	protocol.Schedule
	through int64
}

// addSchedule takes an archive's versions if its evidence needs them, or if they only add to the stored ones. It
// keeps the stored ones if they read that evidence alike, so that an old backup can still be imported.
func (tx *Tx) addSchedule(ctx context.Context, offered usedSchedule) (isNew bool, err error) {
	stored, err := tx.Schedule(ctx, protocol.Sidetree)
	switch height, differ := stored.FirstDifference(offered.Schedule); {
	case errors.Is(err, ErrDamagedSchedule) && offered.through >= *tx.usedThrough:
		isNew = true
	case err != nil:
		return false, err
	case !differ:
	case height > *tx.usedThrough:
		isNew = height <= offered.through || offered.Extends(stored)
	case height <= offered.through:
		return false, tx.versionIsUsed(stored, height)
	}
	if *tx.usedThrough = max(*tx.usedThrough, offered.through); !isNew {
		return false, nil
	}
	return true, tx.putSchedule(ctx, offered.Schedule)
}

func readSchedule(line *archive.Fields) (used usedSchedule) {
	archive.Network(line, protocol.Sidetree)
	used.through = line.Integer("usedThrough", -1, evidence.HeightLimit)
	text, isRaw := line.Get("versions").(jsontree.Raw)
	if !isRaw {
		text = jsontree.Encode(line.Get("versions"))
	}
	var err error
	if len(text) > protocol.MaxScheduleSize {
		line.Failf(`"versions" has more than %d bytes`, protocol.MaxScheduleSize)
	} else if used.Schedule, err = protocol.ParseSchedule(text); err != nil {
		line.Failf("%w", err)
	}
	return used
}

func scheduleLine(used usedSchedule) *jsontree.Object {
	return archive.NewLine(kindVersions).Set("network", string(protocol.Sidetree)).
		Set("usedThrough", archive.Integer(used.through)).Set("versions", used.JSON())
}

// ExportSchedule writes a network's protocol versions, for an archive whose evidence ends at a height.
func (r Reader) ExportSchedule(
	ctx context.Context, network protocol.Network, through int64, write func(*jsontree.Object) error,
) error {
	schedule, err := r.Schedule(ctx, network)
	if err != nil || len(schedule) == 0 {
		return err
	}
	return write(scheduleLine(usedSchedule{schedule, through}))
}
