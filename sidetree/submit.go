package sidetree

import (
	"context"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// Submit is what the root package calls for a request to the Sidetree REST API.
func Submit(ctx context.Context, methods []method.Method, text []byte) (did.Result, error) {
	for _, m := range methods {
		if p, ok := m.(*plugin); ok && p.anchorer != nil {
			return p.submit(ctx, text)
		}
	}
	return did.Result{}, did.ErrFeatureNotSupported.Withf("this resolver has no writer: DIDRESOLVER_WRITER is not set")
}

func (p *plugin) submit(ctx context.Context, text []byte) (did.Result, error) {
	next, err := p.intake.nextBlock(ctx, protocol.Network(p.stored.config.Writer.Network))
	if err != nil {
		return did.Result{}, err
	}
	// An import may have brought another ledger since the writer started.
	if p.anchorer == p.witness {
		if err := p.witness.canAnchor(next.ownLedger); err != nil {
			return did.Result{}, did.ErrUnavailable.Wrap(err, "the writer cannot anchor on this store's ledger")
		}
	}
	request, reason := next.rules.ParseRequest(text)
	if reason != nil {
		return did.Result{}, refusal(reason)
	}
	if err := p.intake.submit(ctx, next, request); err != nil || request.Type != protocol.Create {
		return did.Result{}, err
	}
	// A create that is sent again gets the same answer, whatever has become of the DID since.
	id := identifier{network: next.network, suffix: request.Suffix}
	a := answer{evidence: did.Evidence{Source: did.SourceIdentifier}}
	if a.state, err = request.StateAfter(id.emptyDocument(), id.emptyDocument()); err != nil {
		return did.Result{}, refusal(err)
	}
	return a.result(id.shortForm(), id)
}
