package peer

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// An Outcome is what became of a delta.
type Outcome string

// The outcomes.
const (
	// Admitted deltas make up the document, and are never taken back.
	Admitted Outcome = "admitted"
	// Waiting deltas have no effect, and are judged again with every later batch.
	Waiting Outcome = "waiting"
	// Refused deltas have no effect, and no later batch gives them one.
	Refused Outcome = "refused"
)

// A Verdict is the answer to one delta of a batch.
type Verdict struct {
	// ID is the one that the delta came with.
	ID string `json:"id,omitempty"`
	// Hash is the SHA-256 of its fragment in hex, and its versionId once it is admitted.
	Hash    string  `json:"hash,omitempty"`
	Outcome Outcome `json:"outcome"`
	// ReasonCode and Reason are those of a [did.Event], and empty for an admitted delta.
	ReasonCode did.ReasonCode `json:"reasonCode,omitempty"`
	Reason     string         `json:"reason,omitempty"`
	// Signers are the ids of the keys whose signatures count.
	Signers []string `json:"signers"`
	// Repeated is set if the fragment was stored already, or came earlier in the batch.
	Repeated bool `json:"repeated,omitzero"`
}

// logWriter is a transaction that excludes all other writers.
type logWriter interface {
	logReader
	NextBatch(ctx context.Context) (int64, error)
	WriteLog(ctx context.Context, id did.DID, put []rules.LogEntry, drop []evidence.Hash) error
}

// submit merges deltas into a DID's log as one batch, and returns a verdict on each.
func submit(ctx context.Context, tx logWriter, id did.DID, deltas []json.RawMessage) ([]Verdict, error) {
	if err := checkNumalgo1(id); err != nil {
		return nil, err
	}
	log, logErr := tx.Log(ctx, id)
	number, numberErr := tx.NextBatch(ctx)
	if err := errors.Join(logErr, numberErr); err != nil {
		return nil, err
	}
	verdicts, outcome, err := judge(ctx, id, log, deltas, number)
	if ctx.Err() != nil {
		return nil, did.ErrUnavailable.Wrap(ctx.Err(),
			"the batch was given up before it was judged, and none of it is stored")
	} else if err != nil {
		return nil, did.ErrInternal.Wrap(err, "the store is damaged")
	}
	return verdicts, tx.WriteLog(ctx, id, outcome.Put, outcome.Drop)
}

func judge(
	ctx context.Context, id did.DID, log []rules.LogEntry, deltas []json.RawMessage, number int64,
) ([]Verdict, rules.BatchResult, error) {
	seen := map[evidence.Hash]bool{}
	for _, entry := range log {
		seen[entry.Hash] = true
	}
	verdicts, hashes := make([]Verdict, len(deltas)), map[int]evidence.Hash{}
	var batch []wire.Delta
	for i, text := range deltas {
		delta, err := wire.Parse(text)
		if verdicts[i] = (Verdict{ID: delta.ID, Outcome: Refused, Signers: []string{}}); err != nil {
			verdicts[i].ReasonCode, verdicts[i].Reason = did.ReasonMalformed, "it is malformed: "+err.Error()
			continue
		}
		hashes[i], batch = sha256.Sum256(delta.Fragment), append(batch, delta)
		verdicts[i].Repeated, seen[hashes[i]] = seen[hashes[i]], true
	}
	outcome, err := rules.Merge(ctx, id.String(), log, batch, number)
	for i, hash := range hashes {
		v, decided := &verdicts[i], outcome.Decisions[hash]
		v.Hash, v.Outcome, v.Reason = hash.String(), Outcome(decided.Status), decided.Reason
		v.ReasonCode, v.Signers = decided.Code, references(decided.Signers)
	}
	return verdicts, outcome, err
}

// Preview returns the verdict that a delta would get from a resolver that has never seen the DID. Only a genesis
// can be admitted there, so any other valid delta is Waiting.
func Preview(id did.DID, delta json.RawMessage) (Verdict, error) {
	if err := checkNumalgo1(id); err != nil {
		return Verdict{}, err
	}
	// No rule is evaluated for a single delta, so the work is short and needs no cancellation.
	verdicts, _, err := judge(context.Background(), id, nil, []json.RawMessage{delta}, 1)
	return verdicts[0], err
}

func admittedDeltas(ctx context.Context, store logReader, id did.DID) (deltas []json.RawMessage, err error) {
	log, err := admittedLog(ctx, store, id)
	for _, entry := range log {
		deltas = append(deltas, wire.Encode(entry.Delta))
	}
	return deltas, err
}

type longFormWriter interface {
	AddPeerLongForm(ctx context.Context, short, long string) (isNew bool, err error)
}

// StoreLongForm makes the short form of a DID resolvable, and returns it. Resolving a long form never stores it,
// because its short form would then tell strangers that someone had asked for it.
func StoreLongForm(ctx context.Context, tx longFormWriter, long did.DID) (short did.DID, isNew bool, err error) {
	form, err := parseLongForm(long)
	if err == nil {
		isNew, err = tx.AddPeerLongForm(ctx, form.short, form.long)
	}
	if err == nil {
		short, err = did.Parse(form.short)
	}
	return short, isNew, err
}
