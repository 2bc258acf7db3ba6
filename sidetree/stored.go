package sidetree

import (
	"context"

	"github.com/maypok86/otter/v2"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// stored resolves DIDs from what the store holds.
type stored struct {
	store  *db.Store
	config Config
	gate   *concurrent.Gate
	// long holds the long histories that were last compiled, by the DID's short form.
	long *otter.Cache[string, *longHistory]
	// ledger is nil in a driver that is not a part of a resolver.
	ledger *ownLedger
}

func newStored(store *db.Store, config Config, gate *concurrent.Gate) *stored {
	return &stored{store: store, config: config, gate: gate, long: newLongHistoryCache()}
}

// Fingerprint lets the cache keep a DID's answers while other DIDs change.
func (d *stored) Fingerprint(ctx context.Context, asked did.DID) (int64, error) {
	id, err := parseIdentifier(asked)
	if err != nil {
		return 0, err
	}
	fingerprint, err := d.store.Fingerprint(ctx, id.network, id.suffix)
	if err != nil {
		return 0, method.StoreFailure(err)
	}
	// The versions decide whether a long form is valid. If they are damaged, resolving one says so.
	schedule, _ := d.store.RecentSchedule(ctx, id.network)
	return fingerprint ^ db.ScheduleChecksum(schedule), nil
}

func (d *stored) Resolve(ctx context.Context, asked did.DID, options drivers.Options) (did.Result, error) {
	id, initial, err := d.parseQuestion(ctx, asked, options.InitialState)
	if err != nil {
		return did.Result{}, err
	}
	history, isShort, err := d.shortHistory(ctx, id)
	var a answer
	switch {
	case err != nil:
	case isShort:
		a, err = answerFrom(ctx, history, initial, options)
	default:
		a, err = d.answerFromLongHistory(ctx, id, initial, options)
	}
	if err != nil {
		return did.Result{}, method.StoreFailure(err)
	}
	return a.result(asked, id)
}

// shortHistory compiles a DID that has few operations, as nearly all have. It stores nothing.
func (d *stored) shortHistory(ctx context.Context, id identifier) (_ *protocol.History, isShort bool, err error) {
	operations, isShort, err := d.store.ShortHistory(ctx, id.network, id.suffix, maxShortHistory)
	if err != nil || !isShort {
		return nil, false, err
	}
	history, err := rulesOf(id.network).Replay(ctx, id.emptyDocument(), operations)
	if err == nil {
		d.countIgnored(id, history)
	}
	return history, true, err
}

func (d *stored) countIgnored(id identifier, history *protocol.History) {
	for _, verdict := range history.Verdicts {
		if verdict.Status == protocol.Ignored {
			d.config.Metrics.Ignored(string(id.method()), string(verdict.Code))
		}
	}
}

// An answer is a result but for what depends on how the DID is spelt.
type answer struct {
	state    protocol.State
	metadata did.Metadata
	evidence did.Evidence
}

func answerFrom(
	ctx context.Context, history *protocol.History, initial *protocol.State, options drivers.Options,
) (answer, error) {
	count, err := versionsUpTo(history.Versions, options)
	if err != nil {
		return answer{}, err
	}
	a := answer{evidence: did.Evidence{Source: did.SourceStore, WaitingOperations: waitingIn(history, initial)}}
	switch {
	case count > 0:
		version := history.Versions[count-1]
		a.metadata = did.Metadata{Created: history.Versions[0].Time, VersionID: versionID(version)}
		if version.Updated {
			a.metadata.Updated = version.Time
		}
		a.state, err = history.State(ctx, count-1)
	case initial != nil:
		if a.state = *initial; len(history.Versions) == 0 {
			a.evidence.Source = did.SourceIdentifier
		}
	case len(history.Versions) > 0:
		return a, did.ErrNotFound.Withf("the DID was not yet published at that time")
	default:
		return a, notPublished(history)
	}
	if count < len(history.Versions) {
		next := history.Versions[count]
		a.metadata.NextUpdate, a.metadata.NextVersionID = next.Time, versionID(next)
	}
	a.metadata.Deactivated = history.Deactivated()
	return a, err
}

func (a answer) result(asked did.DID, id identifier) (did.Result, error) {
	size := a.state.Document.RenderedSize(asked.String()) + len(a.state.RecoveryCommitment)
	if err := diddoc.CheckSize(size); err != nil {
		return did.Result{}, err
	}
	isPublished := a.metadata.VersionID != ""
	if a.metadata.Method = methodMetadata(a.state, isPublished); isPublished {
		a.metadata.CanonicalID = id.canonical()
	}
	if id.payload != "" {
		a.metadata.EquivalentID = []string{id.canonical()}
	}
	document := a.state.Document.Render(asked.String())
	return did.Result{Document: document, Metadata: a.metadata, Evidence: a.evidence}, nil
}

// waitingIn counts the operations that may change the present state, which for an unpublished DID is its long form's.
func waitingIn(history *protocol.History, initial *protocol.State) int64 {
	switch {
	case len(history.Versions) > 0:
		return history.WaitingOn(history.Commitments())
	case initial != nil:
		return history.WaitingOn(initial.RecoveryCommitment, initial.UpdateCommitment)
	default:
		return 0
	}
}

func notPublished(history *protocol.History) error {
	for _, verdict := range history.Verdicts {
		if verdict.Operation.Type == protocol.Create {
			return did.ErrNotFound.Withf("the DID's create at height %d does not count: %s",
				verdict.Operation.Position.Height(), verdict.Reason)
		}
	}
	return did.ErrNotFound.Withf("no batch that is held creates this DID")
}

func methodMetadata(state protocol.State, published bool) []byte {
	method := jsontree.NewObject().Set("published", published)
	if state.RecoveryCommitment != "" {
		method.Set("recoveryCommitment", state.RecoveryCommitment)
	}
	if state.UpdateCommitment != "" {
		method.Set("updateCommitment", state.UpdateCommitment)
	}
	return jsontree.Encode(method)
}
