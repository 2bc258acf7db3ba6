package protocol

import (
	"errors"
	"fmt"
	"math"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/request/supplied"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

const (
	// MaxRequestSize bounds the JSON of a request, in bytes.
	MaxRequestSize = 128 << 10
	// maxProofSize bounds a request's suffix data or JWS. The protocol does not, but padding would use up the room
	// of a whole batch.
	maxProofSize = 2 << 10
)

// A Request is an operation that is not anchored yet, and has passed every check that needs no state.
type Request struct {
	Operation
	*parsedOperation
}

// ParseRequest reads the body of a request to the Sidetree REST API. Its errors have a reason code.
func (r Rules) ParseRequest(text []byte) (Request, error) {
	if len(text) > MaxRequestSize {
		return Request{}, fmt.Errorf("the request has more than %d bytes", MaxRequestSize)
	}
	body, err := jsontree.Strict.ParseObject(text)
	if err != nil {
		return Request{}, fmt.Errorf("the request is %w", err)
	}
	kind, _ := body.Text("type")
	op := Operation{Type: OperationType(kind)}
	switch op.Type {
	case Create:
		if _, err = r.parseSuffixData(body.Get("suffixData")); err == nil {
			op.Proof = jsontree.Canonical(body.Get("suffixData"))
			op.Suffix, err = hashOf(op.Proof), body.Only("type", "suffixData", "delta")
		}
	case Update, Recover:
		err = r.readSignedRequest(&op, body, "delta")
	case Deactivate:
		err = r.readSignedRequest(&op, body)
	default:
		err = errors.New("type is missing or not create, update, recover or deactivate")
	}
	if err != nil {
		return Request{}, err
	}
	if op.Type != Deactivate {
		if _, isObject := body.Object("delta"); !isObject {
			return Request{}, errors.New("the delta is missing or not an object")
		}
		op.Delta = jsontree.Canonical(body.Get("delta"))
	}
	if err := supplied.CheckPublic(body); err != nil {
		return Request{}, err
	}
	return r.CheckRequest(op)
}

func (r Rules) readSignedRequest(op *Operation, body *jsontree.Object, others ...string) (err error) {
	if op.Suffix, err = r.hashIn(body, "didSuffix"); err != nil {
		return err
	}
	if op.RevealValue, err = r.hashIn(body, "revealValue"); err != nil {
		return err
	}
	compact, _ := body.Text("signedData")
	op.Proof = []byte(compact)
	return body.Only(append(others, "type", "didSuffix", "revealValue", "signedData")...)
}

// CheckRequest makes the checks of [Rules.ParseRequest] on an operation that it returned earlier, perhaps under other
// rules. Unlike a reader it refuses a create or a recover that would count without its delta.
func (r Rules) CheckRequest(op Operation) (Request, error) {
	if len(op.Proof) > maxProofSize {
		return Request{}, fmt.Errorf("the suffix data or the signed data has more than %d bytes", maxProofSize)
	}
	if err := r.checkDeltaSize(op.Delta); err != nil {
		return Request{}, err
	}
	parsed, err := r.parseAtAnyHeight(op)
	switch {
	case err != nil:
		return Request{}, err
	case op.Type == Deactivate:
	case parsed.delta == nil:
		return Request{}, evidence.Reasonf(did.ReasonDeltaMismatch, "%s", parsed.noDelta)
	case parsed.delta.invalidPatch != nil:
		return Request{}, parsed.delta.invalidPatch
	case !isExactHash(parsed.delta.updateCommitment) || op.Type != Update && !isExactHash(parsed.recoveryCommitment):
		return Request{}, errors.New("a commitment is not a whole SHA-256 multihash, so no key could ever meet it")
	}
	if op.Type != Create && r.verify(parsed.proof) != nil {
		return Request{}, evidence.Reasonf(did.ReasonBadSignature,
			"the signature does not verify with the revealed key")
	}
	return Request{op, parsed}, nil
}

// LastHeight returns the last height at which the request may be anchored.
func (r Request) LastHeight() int64 {
	if r.proof == nil {
		return evidence.HeightLimit
	}
	return int64(math.Floor(max(-1, min(r.proof.anchorUntil, evidence.HeightLimit))))
}

// StateAfter returns the state that the request leaves, given the DID's document. Only an update depends on that.
// It fails if the patches would be undone.
func (r Request) StateAfter(empty, current document.State) (State, error) {
	if r.Type == Deactivate {
		return State{Document: empty, Deactivated: true}, nil
	} else if r.Type != Update {
		current = empty
	}
	after, err := current.Apply(r.delta.patches)
	if err != nil {
		return State{}, evidence.Reasonf(did.ReasonPatchesUndone, "its patches would be undone: %v", err)
	}
	return State{
		Document: after, RecoveryCommitment: r.recoveryCommitment, UpdateCommitment: r.delta.updateCommitment,
	}, nil
}

// Compare says what a published DID's commitments show of the request. It is the last operation if they are those
// that it leaves. It is past if its key is spent, by it or by a rival.
func (r Request) Compare(recoveryCommitment, updateCommitment string) (isLast, isPast bool) {
	switch r.Type {
	case Create:
		return true, true
	case Update:
		return updateCommitment == r.delta.updateCommitment, updateCommitment != r.spends
	default:
		return recoveryCommitment == r.recoveryCommitment, recoveryCommitment != r.spends
	}
}
