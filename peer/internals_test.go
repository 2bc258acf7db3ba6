package peer

import (
	"context"
	"encoding/json"

	"github.com/didresolver/didresolver/did"
)

// Submit runs on a store in memory, as a process does that has just started.
func Submit(ctx context.Context, tx logWriter, id did.DID, deltas []json.RawMessage) ([]Verdict, error) {
	return submit(ctx, tx, newLogCache(), id, deltas)
}

func AdmittedDeltas(ctx context.Context, from readStore, id did.DID) ([]json.RawMessage, error) {
	return newDriver(from, nil).admittedDeltas(ctx, id)
}
