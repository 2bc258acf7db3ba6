package peer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/remote"
	"github.com/didresolver/didresolver/peer/internal/db"
	"github.com/didresolver/didresolver/registrar"
)

// A destination is the resolver that a change is sent to.
type destination interface {
	// admitted returns nothing for a DID that it does not know.
	admitted(ctx context.Context, id did.DID) ([]json.RawMessage, error)
	// send submits one batch, and fails unless all of it is admitted.
	send(ctx context.Context, id did.DID, deltas []json.RawMessage, guard guard) error
	close()
}

// A guard keeps a batch from being stored on top of deltas that came while it was being signed, unless it still
// fits. Two rotations of one key would otherwise cancel each other.
type guard struct {
	// admitted counts the deltas that the destination had.
	admitted int
	recheck  func(admitted []json.RawMessage) error
}

func (p *plugin) destination(options registrar.Options) (destination, error) {
	if options.To == "" {
		return ownStore{Storage{p}}, nil
	}
	server, err := remote.New(options)
	return otherServer{server}, err
}

type ownStore struct{ Storage }

func (s ownStore) admitted(ctx context.Context, id did.DID) ([]json.RawMessage, error) {
	deltas, err := s.AdmittedDeltas(ctx, id)
	if errors.Is(err, did.ErrNotFound) {
		return nil, nil
	}
	return deltas, err
}

// send stores all of the batch or none of it.
func (s ownStore) send(ctx context.Context, id did.DID, deltas []json.RawMessage, guard guard) error {
	var refusal error
	err := s.write(ctx, func(tx db.Writer) error {
		head, err := tx.Head(ctx, id.String())
		if err != nil {
			return err
		}
		if head.Admitted != guard.admitted {
			admitted, err := driver{store: tx}.admittedDeltas(ctx, id)
			if err != nil {
				return err
			}
			if refusal = guard.recheck(admitted); refusal != nil {
				return refusal
			}
		}
		verdicts, err := submit(ctx, tx, s.plugin.driver.logs, id, deltas)
		if err != nil {
			return err
		}
		refusal = refusalAmong(verdicts)
		return refusal
	})
	if err != nil && refusal != nil {
		return refusal
	}
	return err
}

func (ownStore) close() {}

type otherServer struct{ *remote.Server }

func deltasRoute(id did.DID) string { return "/1.0/peer/" + id.String() + "/deltas" }

func (s otherServer) admitted(ctx context.Context, id did.DID) (deltas []json.RawMessage, err error) {
	body, err := s.Call(ctx, http.MethodGet, deltasRoute(id), nil)
	switch {
	case errors.Is(err, did.ErrNotFound):
		return nil, nil
	case err == nil && json.Unmarshal(body, &deltas) != nil:
		return nil, errors.New("the server's answer is not a list of deltas")
	}
	return deltas, err
}

// send asks again just before it posts, since the route cannot make a batch depend on what the server holds.
func (s otherServer) send(ctx context.Context, id did.DID, deltas []json.RawMessage, guard guard) error {
	admitted, err := s.admitted(ctx, id)
	if err == nil && len(admitted) != guard.admitted {
		err = guard.recheck(admitted)
	}
	if err != nil {
		return err
	}
	body, err := s.Call(ctx, http.MethodPost, deltasRoute(id), encodeBatch(deltas))
	if err != nil {
		return err
	}
	var reply struct{ Verdicts []Verdict }
	if json.Unmarshal(body, &reply) != nil || len(reply.Verdicts) != len(deltas) {
		return errors.New("the server's answer does not have a verdict on each delta")
	}
	for i, verdict := range reply.Verdicts {
		if verdict.Outcome != Admitted {
			return &registrar.Refusal{Code: did.ReasonConflict, Message: fmt.Sprintf(
				"the server did not admit delta %d of %d: %.400q", i+1, len(deltas), verdict.Reason)}
		}
	}
	return nil
}

func (s otherServer) close() { s.Close() }

// encodeBatch returns the body of a POST.
func encodeBatch(deltas []json.RawMessage) json.RawMessage {
	body, _ := json.Marshal(deltas) // Each is valid JSON.
	return body
}
