package server_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/server"
)

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	if err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(dir) }()
	resolver, err := didresolver.Open(ctx, didresolver.Config{DataDir: dir})
	if err != nil {
		panic(err)
	}
	defer func() { _ = resolver.Close() }()
	handler, err := server.New(resolver, server.Config{})
	if err != nil {
		panic(err)
	}

	const id = "did:key:z6MkhsSrSTqWrkHBTrMcXWEBEsb39SvWuiG8kn9fRteGLJDw"
	reply := httptest.NewRecorder()
	handler.ServeHTTP(reply, httptest.NewRequestWithContext(ctx, http.MethodGet, "/1.0/identifiers/"+id, nil))
	fmt.Println(reply.Code, reply.Header().Get("Content-Type"))
	// Output: 200 application/did-resolution
}
