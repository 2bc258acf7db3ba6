package server

import (
	"context"
	"hash/maphash"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
)

func BenchmarkDeadline(b *testing.B) {
	b.Run("lazy", func(b *testing.B) {
		for b.Loop() {
			limited := &lazyDeadline{Context: b.Context(), at: time.Now().Add(time.Minute)}
			_ = limited.Err()
			limited.end()
		}
	})
	b.Run("eager", func(b *testing.B) {
		for b.Loop() {
			limited, cancel := context.WithTimeout(b.Context(), time.Minute)
			_ = limited.Err()
			cancel()
		}
	})
}

func BenchmarkNegotiation(b *testing.B) {
	remembering, err := newNegotiator(string(resolution))
	if err != nil {
		b.Fatal(err)
	}
	for name, n := range map[string]negotiator{"table": remembering, "parsed": {preferred: resolution}} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := n.negotiate(string(resolution), did.URL{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkAnswer(b *testing.B) {
	result := did.Result{
		Document: []byte(`{"id":"` + strings.Repeat("a", 1000) + `"}`),
		Metadata: did.Metadata{Created: time.Unix(1, 0), Updated: time.Unix(2, 0), VersionID: "1"},
	}
	form, recent := representation{offer: resolution}, &recentAnswers{seed: maphash.MakeSeed()}
	for name, write := range map[string]func() (answer, error){
		"kept":    func() (answer, error) { return recent.write(form, did.URL{}, &result) },
		"written": func() (answer, error) { return form.write(did.URL{}, result, nil) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := write(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
