package peer

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// A replica is the log of one DID in memory. A change is tried on it before it is sent anywhere.
type replica struct {
	log     *rules.Log
	entries map[evidence.Hash]rules.LogEntry
	batches int64
}

// newReplica takes the admitted deltas of a resolver, which as one batch give that resolver's document.
func newReplica(ctx context.Context, id did.DID, admitted []json.RawMessage) (*replica, error) {
	r := &replica{log: rules.NewLog(id.String()), entries: map[evidence.Hash]rules.LogEntry{}}
	verdicts, err := r.merge(ctx, admitted)
	if err != nil {
		return nil, err
	}
	for _, verdict := range verdicts {
		if verdict.Outcome != Admitted {
			return nil, fmt.Errorf("one of the DID's earlier deltas does not hold up: %s", verdict.Reason)
		}
	}
	return r, nil
}

func (r *replica) isCreated() bool { return len(r.log.Versions()) > 0 }

func (r *replica) fetch(hash evidence.Hash) (rules.LogEntry, error) {
	entry, ok := r.entries[hash]
	if !ok {
		return entry, rules.ErrInconsistent
	}
	return entry, nil
}

// merge takes deltas as one batch, and forgets those that are not admitted.
func (r *replica) merge(ctx context.Context, deltas []json.RawMessage) (verdicts []Verdict, err error) {
	r.batches++
	b := batch{Batch: r.log.Begin(ctx, r.batches, r.fetch)}
	for _, delta := range deltas {
		b.add(delta)
	}
	if err := b.Merge(); err != nil {
		return nil, err
	}
	changed, _ := b.Changes()
	for entry := range changed {
		r.entries[entry.Hash] = entry
	}
	for _, o := range b.offers {
		verdicts = append(verdicts, b.verdict(o))
	}
	return verdicts, r.log.ReadPending(func(func(rules.LogEntry) error) error { return nil })
}

// admit is like merge, but fails unless every delta is admitted.
func (r *replica) admit(ctx context.Context, deltas []json.RawMessage) error {
	verdicts, err := r.merge(ctx, deltas)
	if err != nil {
		return err
	}
	return refusalAmong(verdicts)
}

func refusalAmong(verdicts []Verdict) error {
	for _, verdict := range verdicts {
		if verdict.Outcome != Admitted {
			return method.Refusef(verdict.ReasonCode, "the delta is not admitted: %s", verdict.Reason)
		}
	}
	return nil
}

// checkDocument fails if the document is too large to be served.
func (r *replica) checkDocument() error {
	if _, err := r.log.Render(everyVersion, r.fetch); err != nil {
		return method.Refusef(did.ReasonMalformed, "the DID would not resolve: %v", err)
	}
	return nil
}
