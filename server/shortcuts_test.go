package server

import (
	"context"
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
