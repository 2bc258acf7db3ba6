package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"
)

// Every failure is code 1, since Docker reserves 2.
func TestHealthcheck(t *testing.T) {
	var isReady atomic.Bool
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.URL.Path != "/readyz" || !isReady.Load() {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	defer site.Close()
	address := site.Listener.Addr().String()
	port, dir := strings.TrimPrefix(address, "127.0.0.1"), t.TempDir()
	p := newProgram(t).with("DIDRESOLVER_LISTEN="+address, "DIDRESOLVER_DATA_DIR="+dir)
	p.run("healthcheck").expect(1, "", "not ready: HTTP 503")

	isReady.Store(true)
	for _, listen := range []string{address, port, "0.0.0.0" + port, "[::]" + port} {
		p.run("healthcheck", "--listen", listen).expect(0, "ok", "")
	}
	p.run("healthcheck", "--listen", "nonsense").expect(1, "", "DIDRESOLVER_LISTEN")
	expectEmpty(t, dir)
}

func TestHealthcheckOfAServerThatHangsUp(t *testing.T) {
	site := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer site.Close()
	newProgram(t).run("healthcheck", "--listen", site.Listener.Addr().String()).expect(1, "", "does not answer")
}

func expectEmpty(t *testing.T, dir string) {
	t.Helper()
	if entries, err := os.ReadDir(dir); err != nil || len(entries) > 0 {
		t.Errorf("%s holds %v, %v", dir, entries, err)
	}
}
