package server

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	instruments "github.com/didresolver/didresolver/internal/metrics"
)

const (
	namespace = instruments.Namespace
	// otherMethod stands for every method name that a caller made up, and for none.
	otherMethod = "other"
)

type metrics struct {
	methods   []string
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

func newMetrics(registry prometheus.Registerer, resolver *didresolver.Resolver) (*metrics, error) {
	methods, labels := resolver.Methods(), []string{"method", "outcome"}
	m := &metrics{
		methods: methods,
		requests: prometheus.NewCounterVec(prometheus.CounterOpts{
			Namespace: namespace, Name: "requests_total",
			Help: "Resolution requests, by DID method and outcome.",
		}, labels),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Namespace: namespace, Name: "request_duration_seconds",
			Help:    "Time taken to answer a resolution request, by DID method and outcome.",
			Buckets: instruments.LatencyBuckets(),
		}, labels),
	}
	// A series that is there from the start lets rate() see its first increase.
	for _, method := range methods {
		for _, outcome := range []string{"resolved", outcomeOf(did.Result{}, did.ErrUnavailable)} {
			m.requests.WithLabelValues(method, outcome)
		}
	}
	process := collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: namespace})
	return m, errors.Join(registry.Register(m.requests), registry.Register(m.durations), registry.Register(process),
		registry.Register(resolver.Collector()))
}

func (m *metrics) methodLabel(id did.DID) string {
	// The label is our own copy of the name, since the caller's would pin its whole request.
	if i := slices.Index(m.methods, id.Method()); i >= 0 {
		return m.methods[i]
	}
	return otherMethod
}

func (m *metrics) observe(method, outcome string, took time.Duration) {
	m.requests.WithLabelValues(method, outcome).Inc()
	m.durations.WithLabelValues(method, outcome).Observe(took.Seconds())
}

func outcomeOf(result did.Result, err error) string {
	switch {
	case err == nil && result.Metadata.Deactivated:
		return "deactivated"
	case err == nil:
		return "resolved"
	case did.KindOf(err) == did.ErrUnavailable:
		return "unavailable"
	default:
		return strings.ToLower(strings.ReplaceAll(string(did.KindOf(err)), " ", "_"))
	}
}
