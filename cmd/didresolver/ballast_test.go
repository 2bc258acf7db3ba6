package main

import (
	"net/http"
	"net/http/httptest"
	"runtime"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/demo"
	"github.com/didresolver/didresolver/server"
)

// BenchmarkBallast answers a cached DID on all cores, as a busy server does.
func BenchmarkBallast(b *testing.B) {
	resolver, err := didresolver.Open(b.Context(), didresolver.Config{DataDir: b.TempDir()})
	if err != nil {
		b.Fatal(err)
	}
	defer func() { _ = resolver.Close() }()
	if _, err := resolver.Import(b.Context(), demo.Archive()); err != nil {
		b.Fatal(err)
	}
	handler, err := server.New(resolver, server.Config{})
	if err != nil {
		b.Fatal(err)
	}
	for name, size := range map[string]int{"with": ballastSize, "without": 0} {
		b.Run(name, func(b *testing.B) {
			ballast := make([]byte, size)
			b.RunParallel(func(pb *testing.PB) {
				request := httptest.NewRequestWithContext(b.Context(), http.MethodGet, "/1.0/identifiers/"+demo.Examples()[0].DIDURL, nil)
				for pb.Next() {
					reply := httptest.NewRecorder()
					if handler.ServeHTTP(reply, request); reply.Code != http.StatusOK {
						b.Errorf("got %d", reply.Code)
						return
					}
				}
			})
			runtime.KeepAlive(ballast)
		})
	}
}
