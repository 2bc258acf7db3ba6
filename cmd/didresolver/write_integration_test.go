//go:build integration

package main

import (
	"net/http"
	"strings"
	"testing"
)

func TestServerShowsAChangeOnceTheCommandHasReturned(t *testing.T) {
	p := newProgram(t)
	s := p.serve()
	for _, method := range []string{"sidetree", "peer"} {
		id := p.created(method)
		if status, body := s.resolve(id); status != http.StatusOK {
			t.Errorf("got %d %s", status, body)
		}
		p.run("update", id, "--add-service=home=https://example.com").expect(0, id, "")
		if _, body := s.resolve(id); !strings.Contains(body, "https://example.com") {
			t.Errorf("got %s", body)
		}
	}
}
