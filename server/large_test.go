package server_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/didresolver/didresolver/did"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/server"
)

// withService imports a DID that has one service, whose endpoint ends in text many times over.
func (f fixture) withService(t *testing.T, text string, fragments int) string {
	t.Helper()
	admin := pt.NewKey(text, "admin", "admin")
	deltas := []pt.Delta{pt.Change(admin, pt.Admins()).By(admin)}
	for i := range fragments {
		service := pt.Service(fmt.Sprint("s", i), "https://example.com/"+strings.Repeat(text, 200_000))
		deltas = append(deltas, pt.Change(service).By(admin))
	}
	if _, err := f.resolver.Import(t.Context(), strings.NewReader(pt.Archive(deltas[0].DID(), deltas...))); err != nil {
		t.Fatal(err)
	}
	return deltas[0].DID().String()
}

// A stalledReader reports the status of its answer, and takes none of a successful one until it is told to.
type stalledReader struct {
	*httptest.ResponseRecorder
	status chan<- int
	resume <-chan struct{}
}

func (r stalledReader) Write(data []byte) (int, error) {
	r.status <- r.Code
	<-r.resume
	return len(data), nil
}

func TestSlowReadersOfLargeAnswersAreBounded(t *testing.T) {
	f := newFixture(t, server.Config{})
	large := f.withService(t, "a", 10)
	var served sync.WaitGroup
	status, resume, held := make(chan int), make(chan struct{}), 0
	for ; held < 50; held++ {
		request := httptest.NewRequestWithContext(t.Context(), http.MethodGet, route+large, nil)
		served.Go(func() { f.ServeHTTP(stalledReader{httptest.NewRecorder(), status, resume}, request) })
		if <-status != http.StatusOK {
			break
		}
	}
	if held != 16 {
		t.Errorf("%d answers of 2 MB are held", held)
	}
	f.get(t, route+large).expectError(http.StatusServiceUnavailable, "INTERNAL_ERROR")
	f.expectStatus(t, http.StatusOK, route+f.updated)
	close(resume)
	served.Wait()
	f.expectStatus(t, http.StatusOK, route+large)
}

func TestPageThatWouldBeHugeSaysSo(t *testing.T) {
	f, got := newFixture(t, server.Config{}), httptest.NewRecorder()
	f.ServeHTTP(got, httptest.NewRequestWithContext(t.Context(), http.MethodGet, lookUp(f.withService(t, "'", 4)), nil))
	if got.Code != http.StatusBadRequest || !strings.Contains(got.Body.String(), "the page would be larger") {
		t.Errorf("got %d, %.300s", got.Code, got.Body)
	}
}

func TestOneDIDGetsOnlyHalfOfAClass(t *testing.T) {
	const limit = 16
	f := newFixture(t, server.Config{MaxRequests: limit})
	heavy, _ := did.Parse("did:ion:heavy")
	var nest func(ctx context.Context, depth int)
	nest = func(ctx context.Context, depth int) {
		err := f.AsResolution(ctx, heavy, func() { nest(ctx, depth+1) })
		if err == nil {
			return
		}
		if !errors.Is(err, did.ErrUnavailable) || depth != limit/2 {
			t.Errorf("beside %d others: got %v", depth, err)
		}
		// By chance one DID may share the heavy one's counter.
		if f.get(t, route+f.updated).Code != http.StatusOK && f.get(t, route+f.deactivated).Code != http.StatusGone {
			t.Error("light DIDs were refused")
		}
	}
	nest(t.Context(), 0)
}
