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

// A requestClass has a concurrency limit of its own, so that a flood of one class does not block the others.
type requestClass int

const (
	resolving requestClass = iota
	// patching is apart from resolving because it may wait for the node of the signer's method.
	patching
	explaining
	administering
	requestClasses
)

// A limiter counts the requests in progress for one DID method, so that a node that stalls blocks no other
// method.
type limiter struct {
	method string
	limit  int64
	active [requestClasses]atomic.Int64
	shed   prometheus.Counter
	// resolved and resolvedIn are the series of the usual outcome, looked up once.
	resolved   prometheus.Counter
	resolvedIn prometheus.Observer
}

func (l *limiter) inFlight() (sum float64) {
	for i := range l.active {
		sum += float64(l.active[i].Load())
	}
	return sum
}

// withinLimits calls do with the request timeout, or sheds the request if its class is at the concurrency limit.
// The request is read before this call and answered after it, so a slow client does not count against the limit.
func withinLimits[Result any](
	ctx context.Context, s *Server, id did.DID, kind requestClass, do func(context.Context) (Result, error),
) (result Result, err error) {
	l := s.limiterOf(id)
	defer l.active[kind].Add(-1)
	if l.active[kind].Add(1) > l.limit {
		l.shed.Inc()
		return result, errOverloaded
	}
	limited := &lazyDeadline{Context: ctx, at: time.Now().Add(s.requestTimeout)}
	defer limited.end()
	err = concurrent.Contained(func() (err error) { result, err = do(limited); return err })
	return result, err
}

var errOverloaded = did.ErrUnavailable.Withf("the resolver has too many requests of this kind in progress")

func (s *Server) limiterOf(id did.DID) *limiter {
	if l, ok := s.limiters[id.Method()]; ok {
		return l
	}
	return s.limiters[otherMethod]
}
