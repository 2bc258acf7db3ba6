package server_test

import (
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/didresolver/didresolver/server"
)

func TestMetrics(t *testing.T) {
	f := newFixture(t, server.Config{})
	for _, target := range []string{
		f.updated, f.updated, f.deactivated, "did:ion:EiAunseenAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", "did:madeup:1", "did:madeup2:1", "madeup", f.updated + "?madeup=1",
	} {
		f.get(t, route+target)
	}
	f.get(t, route+f.updated, "text/madeup")
	f.get(t, "/madeup")
	f.ask(t, "MADEUP", route+f.updated, "")
	f.loseStore(t)
	f.get(t, route+"did:ion:EiAmadeupAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA")

	text := f.get(t, "/metrics").Body.String()
	for _, want := range []string{
		`requests_total{method="ion",outcome="resolved"} 2`,
		`requests_total{method="ion",outcome="deactivated"} 1`,
		`requests_total{method="ion",outcome="feature_not_supported"} 1`,
		`requests_total{method="ion",outcome="representation_not_supported"} 1`,
		`requests_total{method="ion",outcome="unavailable"} 1`,
		`requests_total{method="ion",outcome="not_found"} 1`,
		`requests_total{method="sidetree",outcome="unavailable"} 0`,
		`requests_total{method="other",outcome="method_not_supported"} 2`,
		`requests_total{method="other",outcome="invalid_did"} 1`,
		`request_duration_seconds_bucket{method="ion",outcome="resolved",le="+Inf"} 2`,
	} {
		if !strings.Contains(text, "\ndidresolver_"+want+"\n") {
			t.Errorf("there is no %s", want)
		}
	}
	for line := range strings.Lines(text) {
		if !strings.HasPrefix(line, "#") && !strings.HasPrefix(line, "didresolver_") {
			t.Errorf("outside the namespace: %s", line)
		}
		if strings.Contains(strings.ToLower(line), "madeup") || strings.Contains(line, f.updated) {
			t.Errorf("holds a caller's text: %s", line)
		}
	}
}

func TestRegistryIsTheOnePassedIn(t *testing.T) {
	config := server.Config{Registry: prometheus.NewRegistry()}
	f := newFixture(t, config)
	if families, err := config.Registry.Gather(); err != nil || len(families) == 0 {
		t.Errorf("the registry holds %d metrics, %v", len(families), err)
	}
	if _, err := server.New(f.resolver, config); err == nil {
		t.Error("a second server took the same registry")
	}
}
