//go:build integration

package main

import (
	"bytes"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
)

const peerToken = "sesame"

func (s service) postDelta(id string, delta pt.Delta) string {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, "http://"+s.address+"/1.0/peer/"+id+"/deltas", bytes.NewReader(delta.JSON()))
	if err != nil {
		s.t.Fatal(err)
	}
	request.Header.Set("Authorization", "Bearer "+peerToken)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		s.t.Fatal(err)
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	if err != nil {
		s.t.Fatal(err)
	}
	return string(body)
}

func TestAnsweredPostSurvivesAKill(t *testing.T) {
	p, admin := newProgram(t).with("DIDRESOLVER_ADMIN_TOKEN="+peerToken), pt.NewKey("kill", "admin", "admin")
	heir := admin.Heir("heir")
	genesis, rotation := pt.Change(admin, pt.Admins()).By(admin), pt.Rotate(admin, heir)
	id := genesis.DID().String()
	for _, step := range []struct {
		delta  pt.Delta
		answer string
	}{
		{genesis, `"admitted"`},
		{pt.Change(pt.Service("early", "https://example.com")).By(heir), `"waiting"`},
		{rotation, `"admitted"`},
		{pt.Change(pt.Service("late", "https://example.com")).By(admin), "#admin is deleted"},
	} {
		s := p.serve()
		answer := s.postDelta(id, step.delta)
		if err := s.process.Process.Kill(); err != nil || !strings.Contains(answer, step.answer) {
			t.Fatalf("got %s, %v", answer, err)
		}
		if err := s.process.Wait(); s.process.ProcessState.Exited() {
			t.Fatalf("the server ended by itself: %v", err)
		}
	}
	status, body := p.serve().resolve(id)
	if status != http.StatusOK || !strings.Contains(body, "#heir") || !strings.Contains(body, "#early") || strings.Contains(body, "#late") {
		t.Errorf("got %d, %s", status, body)
	}
}

func TestPeerTutorial(t *testing.T) {
	if _, err := exec.LookPath("curl"); err != nil {
		t.Fatal("the tutorial needs curl")
	}
	page, err := os.ReadFile("../../docs/peer-tutorial.md")
	if err != nil {
		t.Fatal(err)
	}
	other := newProgram(t).with("DIDRESOLVER_ADMIN_TOKEN=" + peerToken).serve()
	script := ""
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllSubmatch(page, -1) {
		script += string(block[1])
	}
	const serverInPage = "http://127.0.0.1:8080"
	if !strings.Contains(script, serverInPage) {
		t.Fatal("the page names another server, which this test cannot replace with its own")
	}
	script = strings.ReplaceAll(script, serverInPage, "http://"+other.address) + `printf %s "$DID" > did`

	bin, work := t.TempDir(), t.TempDir()
	self, err := os.Executable()
	if err == nil {
		err = os.Symlink(self, filepath.Join(bin, "didresolver"))
	}
	if err != nil {
		t.Fatal(err)
	}
	p := newProgram(t).with("PATH="+bin+string(os.PathListSeparator)+os.Getenv("PATH"), "TOKEN="+peerToken, "no_proxy=*")
	shell := exec.CommandContext(t.Context(), "sh", "-euc", script)
	shell.Dir, shell.Env = work, p.env
	output, err := shell.CombinedOutput()
	id, readErr := os.ReadFile(filepath.Join(work, "did"))
	if err != nil || readErr != nil {
		t.Fatalf("%v, %v\n%s", err, readErr, output)
	}
	got := p.run("resolve", string(id)).stdout
	if !strings.Contains(got, `"#agent"`) || !strings.Contains(got, `"#phone-2"`) || strings.Contains(got, `"#phone"`) {
		t.Errorf("the document is %s\n%s", got, output)
	}
	if status, body := other.resolve(string(id)); status != http.StatusOK {
		t.Errorf("the other server answers %d, %s\n%s", status, body, output)
	}
}
