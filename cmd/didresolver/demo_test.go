//go:build integration

package main

import (
	"bufio"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/didresolver/didresolver/internal/demo"
)

func fetched(t *testing.T, url string) string {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		t.Errorf("%s: got %d, %s, %v", url, response.StatusCode, body, err)
	}
	return string(body)
}

func TestDemoUsesNothingOfTheUsersAndLeavesNothing(t *testing.T) {
	node := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the user's node was called") }))
	defer node.Close()
	dataDir, tempDir := t.TempDir(), t.TempDir()
	p := newProgram(t).with("DIDRESOLVER_DATA_DIR="+dataDir, "TMPDIR="+tempDir, "DIDRESOLVER_DATABASE_URL=not a URL",
		"DIDRESOLVER_FACTOM_MAINNET_URL="+node.URL, "DIDRESOLVER_SIDETREE_UPSTREAM_URL="+node.URL)
	process := p.command("serve", "--demo")
	stdout, err := process.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	p.start(process)

	examples := demo.Examples()
	var site string
	var urls []string
	for lines := bufio.NewScanner(stdout); len(urls) == 0 || !strings.HasSuffix(urls[len(urls)-1], examples[len(examples)-1].DIDURL); {
		if !lines.Scan() {
			t.Fatalf("the output ends after %q", urls)
		}
		switch words := strings.Fields(lines.Text() + " . ."); words[0] {
		case "Open":
			site = words[1]
		case "curl":
			urls = append(urls, strings.Trim(words[1], "'"))
		}
	}
	for _, url := range urls {
		if body := fetched(t, url); !strings.Contains(body, `"didDocument":{`) && !strings.Contains(body, `"events":[{`) {
			t.Errorf("%s: got %s", url, body)
		}
	}
	for _, example := range examples {
		if !strings.Contains(fetched(t, site), example.Title) || !slices.Contains(urls, site+"1.0/identifiers/"+example.DIDURL) {
			t.Errorf("%q is not offered", example.Title)
		}
	}
	p.run("healthcheck", "--listen", strings.Trim(strings.TrimPrefix(site, "http:"), "/")).expect(0, "ok", "")

	if stores, err := os.ReadDir(tempDir); err != nil || len(stores) != 1 {
		t.Errorf("the throwaway stores are %v, %v", stores, err)
	}
	if err := errors.Join(process.Process.Signal(syscall.SIGINT), process.Wait()); err != nil {
		t.Error(err)
	}
	expectEmpty(t, dataDir)
	expectEmpty(t, tempDir)
}

func TestDemoThatCannotListenLeavesNothing(t *testing.T) {
	taken, tempDir := httptest.NewServer(http.NotFoundHandler()), t.TempDir()
	defer taken.Close()
	newProgram(t).with("TMPDIR="+tempDir).run("serve", "--demo", "--listen", taken.Listener.Addr().String()).expect(2, "", "DIDRESOLVER_LISTEN")
	expectEmpty(t, tempDir)
}
