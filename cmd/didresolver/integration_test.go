//go:build integration

package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

// A service is a running "didresolver serve".
type service struct {
	t       *testing.T
	process *exec.Cmd
	address string
	log     *bufio.Reader
}

func (p program) serve() service {
	p.t.Helper()
	process := p.command("serve", "--log-format=json")
	stderr, err := process.StderrPipe()
	if err != nil {
		p.t.Fatal(err)
	}
	p.start(process)
	log := bufio.NewReader(stderr)
	line, err := log.ReadBytes('\n')
	var listening struct{ Address string }
	if err != nil || json.Unmarshal(line, &listening) != nil || listening.Address == "" {
		p.t.Fatalf("the log begins with %s, %v", line, err)
	}
	return service{p.t, process, listening.Address, log}
}

func (p program) start(process *exec.Cmd) {
	p.t.Helper()
	if err := process.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { _ = process.Wait() }) // The test's context has killed it, if it still ran.
}

func (s service) resolve(id string) (status int, body string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, "http://"+s.address+"/1.0/identifiers/"+id, nil)
	if err != nil {
		s.t.Fatal(err)
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	data, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return response.StatusCode, string(data)
}

// awaitPublication has a deadline only to end a test that has failed.
func (s service) awaitPublication(id string) {
	s.t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		if status, body := s.resolve(id); status == http.StatusOK {
			return
		} else if status != http.StatusNotImplemented || time.Now().After(deadline) {
			s.t.Fatalf("got %d, %s", status, body)
		}
	}
}

func TestServeWithImportAndResolveBesideIt(t *testing.T) {
	archive, live, deactivated := sampleArchive()
	p := newProgram(t)
	s := p.serve()
	if status, body := s.resolve(live); status != http.StatusNotImplemented {
		t.Fatalf("got %d, %s", status, body)
	}
	p.reading(archive).run("import", "-").expect(0, "7 new", "")
	s.awaitPublication(live)
	for _, url := range []string{live, live + "#key", deactivated, deactivated + "?versionId=10000000", "did:ion:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", "did:example"} {
		var printed bytes.Buffer
		err := json.Compact(&printed, []byte(p.run("resolve", url).stdout))
		if _, served := s.resolve(strings.ReplaceAll(url, "#", "%23")); err != nil || printed.String() != served {
			t.Errorf("%s:\nprinted %s, %v\n served %s", url, &printed, err, served)
		}
	}
	p.run("serve", "--listen", s.address).expect(2, "", "DIDRESOLVER_LISTEN")

	if err := s.process.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	log, err := io.ReadAll(s.log)
	if err != nil || !bytes.Contains(log, []byte("shutting down")) || bytes.Contains(log, []byte("did:")) {
		t.Errorf("the log is %s, %v", log, err)
	}
	if err := s.process.Wait(); err != nil {
		t.Errorf("after SIGTERM: %v", err)
	}
}

func TestImportStoppedMidwayAndRunAgain(t *testing.T) {
	// Together these outgrow SQLite's page cache, so that uncommitted pages reach the disk.
	const fillers, fillerSize = 24, 1 << 20
	archive, live, _ := sampleArchive()
	var text strings.Builder
	text.WriteString(archive)
	for i := range fillers {
		text.WriteString(st.Archive(st.NewFile(append(make([]byte, fillerSize), strconv.Itoa(i)...))))
	}
	for signal, wantCode := range map[syscall.Signal]int{syscall.SIGKILL: -1, syscall.SIGTERM: 1} {
		t.Run(signal.String(), func(t *testing.T) {
			p := newProgram(t)
			s, process := p.serve(), p.command("import", "-")
			stdin, err := process.StdinPipe()
			if err != nil {
				t.Fatal(err)
			}
			p.start(process)
			// A pipe holds little, so by the end of this the import has stored nearly all. It
			// cannot commit, as stdin stays open.
			if _, err := io.WriteString(stdin, text.String()); err != nil {
				t.Fatal(err)
			}
			p.run("resolve", live).expect(6, "#FEATURE_NOT_SUPPORTED", "knows nothing of did:ion")
			if err := process.Process.Signal(signal); err != nil {
				t.Fatal(err)
			}
			if err := process.Wait(); process.ProcessState.ExitCode() != wantCode {
				t.Errorf("the import ended with %v", err)
			}
			if status, body := s.resolve(live + "?noCache=true"); status != http.StatusNotImplemented {
				t.Errorf("got %d, %s", status, body)
			}
			p.reading(text.String()).run("import", "-").expect(0, fmt.Sprintf("%d new, 0 already stored", 7+fillers), "")
			s.awaitPublication(live)
		})
	}
}
