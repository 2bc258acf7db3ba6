package peer

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/db"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

func checkNumalgo1(id did.DID) error {
	if numalgo, rest := split(id); numalgo != '1' || !multiformat.IsHash(rest) {
		return did.ErrInvalidDID.Withf(`a DID with deltas is "did:peer:1" and %s`, hashForm)
	}
	return nil
}

// createdHead fails for a DID without a genesis.
func (d driver) createdHead(ctx context.Context, id did.DID) (db.Head, error) {
	if err := checkNumalgo1(id); err != nil {
		return db.Head{}, err
	}
	head, err := d.store.Head(ctx, id.String())
	if err == nil && head.Admitted == 0 {
		err = did.ErrNotFound.Withf(
			"no valid genesis of this DID is stored: import its deltas, or POST them to /1.0/peer/{did}/deltas")
	}
	return head, err
}

func (d driver) resolveLog(ctx context.Context, id did.DID, options drivers.Options) (did.Result, error) {
	var hash evidence.Hash
	if options.VersionID != "" && hash.UnmarshalText([]byte(options.VersionID)) != nil {
		return did.Result{}, did.ErrInvalidOptions.Withf(
			"a did:peer versionId is a fragment's SHA-256, in 64 hex digits")
	}
	head, err := d.createdHead(ctx, id)
	if err != nil {
		return did.Result{}, failure(ctx, err)
	}
	isStored := isLong(head.Totals) && options.VersionID == "" && options.VersionTime == nil
	if isStored {
		data, err := d.store.Checkpoint(ctx, id.String(), answerName)
		if result, ok := decodeAnswer(data, head); ok || err != nil {
			return result, failure(ctx, err)
		}
	}
	var result did.Result
	err = d.withLog(ctx, id.String(), head, func(log *rules.Log) (err error) {
		isAsked := everyVersion
		if last := log.Version(hash); options.VersionID != "" {
			isAsked = func(v *rules.Version) bool { return last != nil && v.Index <= last.Index }
		} else if options.VersionTime != nil {
			isAsked = func(v *rules.Version) bool { return !timeOf(v.Time).After(*options.VersionTime) }
		}
		result, err = answer(log, isAsked, fetchFrom(ctx, d.store, id.String()))
		return err
	})
	if err != nil {
		return did.Result{}, failure(ctx, err)
	}
	if isStored {
		d.writeBehind(id.String(), head, map[string][]byte{answerName: encodeAnswer(result, head)})
	}
	return result, nil
}

func everyVersion(*rules.Version) bool { return true }

func answer(log *rules.Log, isAsked func(*rules.Version) bool, fetch rules.Fetch) (result did.Result, err error) {
	// No version is older than the genesis.
	if !isAsked(log.Versions()[0]) {
		return result, did.ErrNotFound.Withf("the DID has no such version")
	}
	result.Metadata, result.Evidence.Source = metadataOf(log.Versions(), isAsked), did.SourceStore
	result.Metadata.Deactivated = log.IsDeactivated()
	if result.Metadata.Deactivated && result.Metadata.NextVersionID == "" {
		result.Document, err = log.RenderDeactivated(fetch)
	} else {
		result.Document, err = log.Render(isAsked, fetch)
	}
	return result, err
}

func timeOf(exact time.Time) time.Time { return exact.Truncate(time.Second) }

func metadataOf(all []*rules.Version, isAsked func(*rules.Version) bool) did.Metadata {
	metadata := did.Metadata{Created: timeOf(all[0].Time)}
	var next *rules.Version
	last := all[0]
	for _, v := range all[1:] {
		if !isAsked(v) {
			next = cmp.Or(next, v)
		} else if last = v; v.Time.After(metadata.Updated) {
			metadata.Updated = v.Time
		}
	}
	metadata.Updated = timeOf(metadata.Updated)
	// If deltas arrived out of the order of their times, a versionTime can select a set of them that was never the
	// current document here. No versionId names such a set.
	if next == nil || next.Index > last.Index {
		metadata.VersionID = last.Hash.String()
	}
	if next != nil {
		metadata.NextUpdate, metadata.NextVersionID = timeOf(next.Time), next.Hash.String()
	}
	return metadata
}

func (d driver) admittedDeltas(ctx context.Context, id did.DID) (deltas []json.RawMessage, err error) {
	head, err := d.createdHead(ctx, id)
	if err == nil {
		err = d.store.EachAdmitted(ctx, id.String(), head, func(entry rules.LogEntry) error {
			deltas = append(deltas, peerdelta.Encode(entry.Delta))
			return nil
		})
	}
	if err != nil {
		return nil, failure(ctx, err)
	}
	return deltas, nil
}
