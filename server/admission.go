package server

import (
	"context"
	"hash/maphash"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/concurrent"
)

const (
	defaultMaxRequests = 512
	// Once a class is half full, one DID may have a sixty-fourth of it, and at least minShare.
	shares, minShare = 64, 4
	// didBuckets is the number of counters that DIDs are hashed to. Two DIDs that meet in one have one share.
	didBuckets = 2048
)

// A requestClass has a concurrency limit of its own, so that a flood of one class does not block the others.
type requestClass int

const (
	resolving requestClass = iota
	// patching is apart from resolving because it may wait for the node of the signer's method.
	patching
	explaining
	administering
	// writing is counted under no method, since a request names none until it is parsed.
	writing
	requestClasses
)

// A limiter counts the requests in progress for one DID method, so that a node that stalls blocks no other
// method.
type limiter struct {
	method string
	limit  int64
	active [requestClasses]atomic.Int64
	// byDID counts the same requests. The seed is random, so nobody can pick a DID that meets another's counter.
	byDID [requestClasses][didBuckets]atomic.Int32
	seed  maphash.Seed
	shed  prometheus.Counter
	// resolved and resolvedIn are the series of the usual outcome, looked up once.
	resolved   prometheus.Counter
	resolvedIn prometheus.Observer
}

func newLimiter(method string, limit int) *limiter {
	return &limiter{method: method, limit: int64(limit), seed: maphash.MakeSeed()}
}

// admits keeps half of a class from DIDs that have many requests in progress, so that they cannot starve others.
func (l *limiter) admits(inClass int64, ofDID int32) bool {
	return inClass <= l.limit && (inClass <= l.limit/2 || int64(ofDID) <= max(minShare, l.limit/shares))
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
	ofDID := &l.byDID[kind][maphash.String(l.seed, id.String())%didBuckets]
	defer ofDID.Add(-1)
	share := ofDID.Add(1)
	if kind == writing {
		share = 0
	}
	if !l.admits(l.active[kind].Add(1), share) {
		l.shed.Inc()
		return result, errOverloaded
	}
	defer connectionOf(ctx).beginWork().endWork()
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
