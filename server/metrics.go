package server

import (
	"errors"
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
	requests  *prometheus.CounterVec
	durations *prometheus.HistogramVec
}

func newMetrics(
	registry prometheus.Registerer, resolver *didresolver.Resolver, limiters map[string]*limiter,
) (*metrics, error) {
	labels := []string{"method", "outcome"}
	m := &metrics{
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
	shed := prometheus.NewCounterVec(prometheus.CounterOpts{
		Namespace: namespace, Name: "requests_shed_total",
		Help: "Requests that were refused for overload, by DID method.",
	}, []string{"method"})
	all := []prometheus.Collector{
		m.requests, m.durations, shed, resolver.Collector(),
		collectors.NewProcessCollector(collectors.ProcessCollectorOpts{Namespace: namespace}),
	}
	for method, l := range limiters {
		if l.shed = shed.WithLabelValues(method); method != otherMethod {
			l.resolved = m.requests.WithLabelValues(method, "resolved")
			l.resolvedIn = m.durations.WithLabelValues(method, "resolved")
			// A series that is there from the start lets rate() see its first increase.
			m.requests.WithLabelValues(method, outcomeOf(did.Result{}, did.ErrUnavailable))
		}
		all = append(all, prometheus.NewGaugeFunc(prometheus.GaugeOpts{
			Namespace: namespace, Name: "requests_in_flight", Help: "Requests being worked on, by DID method.",
			ConstLabels: prometheus.Labels{"method": method},
		}, l.inFlight))
	}
	var failures error
	for _, collector := range all {
		failures = errors.Join(failures, registry.Register(collector))
	}
	return m, failures
}

func (m *metrics) observe(l *limiter, outcome string, took time.Duration) {
	count, durations := l.resolved, l.resolvedIn
	if outcome != "resolved" || count == nil {
		count, durations = m.requests.WithLabelValues(l.method, outcome), m.durations.WithLabelValues(l.method, outcome)
	}
	count.Inc()
	durations.Observe(took.Seconds())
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
