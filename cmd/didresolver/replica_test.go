//go:build integration

package main

import (
	"context"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// A replica is a service that logs to a file. A pipe that nobody reads would block it.
type replica struct {
	service
	logFile string
}

// replicas starts servers together, and returns once all of them listen.
func (p program) replicas(count int) []replica {
	p.t.Helper()
	all := make([]replica, count)
	for i := range all {
		log, err := os.Create(filepath.Join(p.t.TempDir(), "log"))
		must(p.t, err)
		all[i] = replica{service{t: p.t, process: p.command("serve")}, log.Name()}
		all[i].process.Stderr = log
		p.start(all[i].process)
		must(p.t, log.Close())
	}
	listening := regexp.MustCompile(`msg=listening address=(\S+) `)
	for i := range all {
		eventually(p.t, "a server to listen", func() bool {
			log := all[i].logged()
			if match := listening.FindStringSubmatch(log); match != nil {
				all[i].address = match[1]
			} else if strings.Contains(log, "didresolver: ") {
				p.t.Fatal(log)
			}
			return all[i].address != ""
		})
	}
	return all
}

func (r replica) logged() string {
	r.t.Helper()
	text, err := os.ReadFile(r.logFile)
	must(r.t, err)
	return string(text)
}

func (r replica) kill() {
	r.t.Helper()
	must(r.t, r.process.Process.Kill())
	if err := r.process.Wait(); r.process.ProcessState.Exited() {
		r.t.Fatalf("the server ended by itself: %v\n%s", err, r.logged())
	}
}

// try is safe off the test's goroutine. The status is 0 if no whole answer came.
func (r replica) try(method, path, body string) (status int, answer string) {
	ctx, cancel := context.WithTimeout(r.t.Context(), time.Minute)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, "http://"+r.address+path, strings.NewReader(body))
	if err != nil {
		return 0, err.Error()
	}
	request.Header.Set("Authorization", "Bearer "+peerToken)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return 0, err.Error()
	}
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		return 0, err.Error()
	}
	return response.StatusCode, string(data)
}

// awaitAnswer asks for a path until the answer has a status and holds a text.
func (r replica) awaitAnswer(path string, status int, text string) {
	r.t.Helper()
	eventually(r.t, path+" to be "+http.StatusText(status)+" with "+text, func() bool {
		got, body := r.try(http.MethodGet, path, "")
		return got == status && strings.Contains(body, text)
	})
}

// eventually has a deadline only to end a test that has failed.
func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("waited in vain for", what)
		}
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
