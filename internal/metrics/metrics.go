// Package metrics counts what happens below the HTTP layer. Every label's value
// is a constant of the program, never text that a caller chose.
package metrics

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

// Namespace begins the name of every metric.
const Namespace = "didresolver"

// A Set is one resolver's instruments, and a [prometheus.Collector]. A nil Set counts nothing.
type Set struct {
	nodeCalls, storeCalls calls
	cacheLookups, ignored *prometheus.CounterVec
}

type calls struct {
	total     *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

func newCalls(subsystem, what string, labels ...string) calls {
	return calls{
		prometheus.NewCounterVec(prometheus.CounterOpts{
			Namespace: Namespace, Subsystem: subsystem, Name: "calls_total", Help: what + ", by outcome: ok or error.",
		}, append(slices.Clip(labels), "outcome")),
		prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Namespace: Namespace, Subsystem: subsystem, Name: "call_duration_seconds",
			Help: what + ", by the time taken.", Buckets: LatencyBuckets(),
		}, labels),
	}
}

// LatencyBuckets returns the bounds, in seconds, that all histograms share.
func LatencyBuckets() []float64 {
	return []float64{.0001, .00025, .001, .0025, .01, .025, .1, .25, 1, 2.5, 10, 30}
}

// New returns a set that is registered nowhere yet.
func New() *Set {
	return &Set{
		nodeCalls:  newCalls("node", "Calls to Bitcoin, IPFS, factomd and upstream nodes", "node", "network"),
		storeCalls: newCalls("store", "Queries and write transactions", "kind"),
		cacheLookups: prometheus.NewCounterVec(prometheus.CounterOpts{
			Namespace: Namespace, Name: "cache_lookups_total",
			Help: "Look-ups in the caches of answers, by result: hit or miss.",
		}, []string{"cache", "result"}),
		ignored: prometheus.NewCounterVec(prometheus.CounterOpts{
			Namespace: Namespace, Name: "ignored_evidence_total",
			Help: "Operations, entries and deltas that were ignored, each time that they were judged, by reason code.",
		}, []string{"method", "reason"}),
	}
}

func (s *Set) collectors() []prometheus.Collector {
	return []prometheus.Collector{
		s.nodeCalls.total, s.nodeCalls.durations, s.storeCalls.total, s.storeCalls.durations, s.cacheLookups, s.ignored,
	}
}

// Describe implements [prometheus.Collector].
func (s *Set) Describe(to chan<- *prometheus.Desc) {
	for _, collector := range s.collectors() {
		collector.Describe(to)
	}
}

// Collect implements [prometheus.Collector].
func (s *Set) Collect(to chan<- prometheus.Metric) {
	for _, collector := range s.collectors() {
		collector.Collect(to)
	}
}

// A Timer counts the calls of one kind. Its zero value counts nothing.
type Timer struct {
	ok, failed prometheus.Counter
	durations  prometheus.Observer
}

func (c calls) timer(labels ...string) Timer {
	outcome := func(name string) prometheus.Counter {
		return c.total.WithLabelValues(append(slices.Clip(labels), name)...)
	}
	return Timer{outcome("ok"), outcome("error"), c.durations.WithLabelValues(labels...)}
}

// Done counts a call. A cancelled call is left out, because it says nothing about the node or the store.
func (t Timer) Done(started time.Time, err error) {
	if t.durations == nil || errors.Is(err, context.Canceled) {
		return
	}
	t.durations.Observe(time.Since(started).Seconds())
	if err == nil {
		t.ok.Inc()
	} else {
		t.failed.Inc()
	}
}

// Node returns the timer of the calls to a node. IPFS serves all networks, and names none.
func (s *Set) Node(node, network string) Timer {
	if s == nil {
		return Timer{}
	}
	return s.nodeCalls.timer(node, network)
}

// Store returns the timer of the store's reads or writes.
func (s *Set) Store(kind string) Timer {
	if s == nil {
		return Timer{}
	}
	return s.storeCalls.timer(kind)
}

// Cache returns the function that counts one cache's look-ups.
func (s *Set) Cache(name string) func(hit bool) {
	if s == nil {
		return func(bool) {}
	}
	hits, misses := s.cacheLookups.WithLabelValues(name, "hit"), s.cacheLookups.WithLabelValues(name, "miss")
	return func(hit bool) {
		if hit {
			hits.Inc()
		} else {
			misses.Inc()
		}
	}
}

// Ignored counts a piece of evidence that a method's rules have set aside.
func (s *Set) Ignored(method, reasonCode string) {
	if s != nil {
		s.ignored.WithLabelValues(method, reasonCode).Inc()
	}
}
