package server

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/concurrent"
)

const defaultMaxRequests = 512

// A work is a kind of request that has its own room, so that a flood of one kind leaves the others theirs.
type work int

const (
	resolving work = iota
	// patching can wait for the node of another method than its DID's.
	patching
	explaining
	administering
	kindsOfWork
)

// A gate bounds the work on one DID method. A node that stalls fills no other method's.
type gate struct {
	method string
	limit  int64
	inside [kindsOfWork]atomic.Int64
	shed   prometheus.Counter
	// resolved and resolvedIn are the series of the usual outcome, looked up once.
	resolved   prometheus.Counter
	resolvedIn prometheus.Observer
}

func (g *gate) inFlight() (sum float64) {
	for i := range g.inside {
		sum += float64(g.inside[i].Load())
	}
	return sum
}

// admitted does a request's work if there is room for it, within the time allowed.
// The request is read before and answered after, so a slow client takes no room.
func admitted[Result any](
	ctx context.Context, s *Server, id did.DID, kind work, do func(context.Context) (Result, error),
) (result Result, err error) {
	g := s.gateOf(id)
	defer g.inside[kind].Add(-1)
	if g.inside[kind].Add(1) > g.limit {
		g.shed.Inc()
		return result, errOverloaded
	}
	limited := &lazyDeadline{Context: ctx, at: time.Now().Add(s.requestTimeout)}
	defer limited.end()
	err = concurrent.Contained(func() (err error) { result, err = do(limited); return err })
	return result, err
}

var errOverloaded = did.ErrUnavailable.Withf("the resolver has too many requests of this kind in hand")

func (s *Server) gateOf(id did.DID) *gate {
	if g, ok := s.gates[id.Method()]; ok {
		return g
	}
	return s.gates[otherMethod]
}
