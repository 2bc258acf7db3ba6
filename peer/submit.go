package peer

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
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

// A batch remembers its deltas in the order in which they came, to give a verdict on each.
type batch struct {
	*rules.Batch
	offers []offer
}

// An offer is kept small, since a batch can have very many.
type offer struct {
	id         string
	hash       evidence.Hash
	malformed  error
	isRepeated bool
}

func (b *batch) add(text []byte) {
	delta, err := wire.Parse(text)
	o := offer{id: delta.ID, malformed: err}
	if err == nil {
		o.hash, o.isRepeated = b.Add(delta)
	}
	b.offers = append(b.offers, o)
}

// verdict is valid once the batch is merged.
func (b *batch) verdict(o offer) Verdict {
	if o.malformed != nil {
		return Verdict{
			ID: o.id, Outcome: Refused, Signers: []string{},
			ReasonCode: did.ReasonMalformed, Reason: "it is malformed: " + o.malformed.Error(),
		}
	}
	decision := b.Decision(o.hash)
	return Verdict{
		ID: o.id, Hash: o.hash.String(), Outcome: Outcome(decision.Status), ReasonCode: decision.Code,
		Reason: decision.Reason, Signers: references(decision.Signers), Repeated: o.isRepeated,
	}
}

// submit merges deltas into a DID's log as one batch, and returns a verdict on each.
func submit(
	ctx context.Context, tx logWriter, logs *logCache, id did.DID, deltas []json.RawMessage,
) (verdicts []Verdict, err error) {
	if err := checkNumalgo1(id); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil && ctx.Err() != nil {
			err = did.ErrUnavailable.Wrap(ctx.Err(),
				"the batch was given up before it was judged, and none of it is stored")
		} else if errors.Is(asDamage(err), store.ErrDamaged) {
			err = failure(ctx, err)
		}
	}()
	u, err := beginUpdate(ctx, tx, logs, id.String())
	if err != nil {
		return nil, err
	}
	b, err := u.merge(ctx, func(add func([]byte)) error {
		for i := 0; i < len(deltas) && ctx.Err() == nil; i++ {
			add(deltas[i])
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	verdicts = make([]Verdict, len(deltas))
	for i, o := range b.offers {
		verdicts[i] = b.verdict(o)
	}
	return verdicts, u.finish(ctx)
}

// Preview returns the verdict that a delta would get from a resolver that has never seen the DID. Only a genesis
// can be admitted there, so any other valid delta is Waiting.
func Preview(id did.DID, delta json.RawMessage) (Verdict, error) {
	if err := checkNumalgo1(id); err != nil {
		return Verdict{}, err
	}
	// No rule is evaluated for a single delta, so the work is short and needs no cancellation.
	// An empty log fetches nothing.
	b := batch{Batch: rules.NewLog(id.String()).Begin(context.Background(), 1, nil)}
	b.add(delta)
	err := b.Merge()
	return b.verdict(b.offers[0]), err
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
