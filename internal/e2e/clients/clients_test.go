//go:build integration

package clients_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// recipeAddress is where the manual takes the server to be.
const recipeAddress = "127.0.0.1:8080"

func TestRecipes(t *testing.T) {
	dir := t.TempDir()
	program := filepath.Join(dir, "didresolver")
	run(t, ".", "go", "build", "-o", program, "../../../cmd/didresolver")
	for _, name := range []string{"package.json", "package-lock.json", "check.js", "signers.js", "credo.js", "sdk.js"} {
		write(t, filepath.Join(dir, name), read(t, name))
	}
	run(t, dir, "npm", "ci", "--ignore-scripts", "--prefer-offline", "--no-audit", "--no-fund")

	t.Run("ion-sdk writes", func(t *testing.T) {
		address, stop := serve(t, program,
			[]string{"DIDRESOLVER_WRITER=sidetree", "DIDRESOLVER_WRITER_OPEN=true", "DIDRESOLVER_WRITER_INTERVAL=10ms"})
		defer stop()
		if got := run(t, dir, "node", "sdk.js", address); string(got) != "deactivated\n" {
			t.Errorf("got %s", got)
		}
	})

	//nolint:gosec // Credo is a library, and no credential.
	for heading, module := range map[string]string{
		"did-resolver and did-jwt": "./recipe.js", "Veramo": "./recipe.js", "Credo": "./credo.js",
	} {
		t.Run(heading, func(t *testing.T) {
			code, settings := recipe(t, heading)
			address, stop := serve(t, program, settings)
			write(t, filepath.Join(dir, "recipe.js"), strings.ReplaceAll(code, recipeAddress, address))
			var dids []string
			if err := json.Unmarshal(run(t, dir, "node", "check.js", module), &dids); err != nil || len(dids) != 3 {
				t.Fatalf("the DIDs are %q: %v", dids, err)
			}
			// A library may have a resolver of its own, so only the server's log shows who answered.
			log := stop()
			for _, id := range dids {
				if !strings.Contains(log, "/"+id+" status=200") && !strings.Contains(log, "/"+url.QueryEscape(id)+" status=200") {
					t.Errorf("the server did not resolve %s:\n%s", id, log)
				}
			}
		})
	}
}

// recipe returns the JavaScript and the server's variables that the manual has under a heading.
func recipe(t *testing.T, heading string) (code string, settings []string) {
	t.Helper()
	_, section, _ := strings.Cut(read(t, "../../../docs/clients.md"), "\n## "+heading+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	_, code, _ = strings.Cut(section, "```js\n")
	if code, _, _ = strings.Cut(code, "```"); !strings.Contains(code, recipeAddress) {
		t.Fatalf("the recipe does not name %s:\n%s", recipeAddress, section)
	}
	for _, match := range regexp.MustCompile(`(DIDRESOLVER_\w+=)'(.*?)'`).FindAllStringSubmatch(section, -1) {
		settings = append(settings, match[1]+match[2])
	}
	return code, settings
}

// serve starts the program. The function that it returns stops it, and gives its log.
func serve(t *testing.T, program string, settings []string) (address string, stop func() string) {
	t.Helper()
	server := exec.CommandContext(t.Context(), program,
		"serve", "--listen=127.0.0.1:0", "--log-level=debug", "--data-dir="+t.TempDir())
	server.Env = append([]string{}, settings...) // Nil would hand on the test's own variables.
	stderr, err := server.StderrPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = server.Wait() })
	defer time.AfterFunc(time.Minute, func() { _ = server.Process.Kill() }).Stop()
	lines, listening := bufio.NewScanner(stderr), regexp.MustCompile(`msg=listening address=(\S+)`)
	var log strings.Builder
	for address == "" && lines.Scan() {
		log.WriteString(lines.Text() + "\n")
		if match := listening.FindStringSubmatch(lines.Text()); match != nil {
			address = match[1]
		}
	}
	if address == "" {
		t.Fatalf("the server did not start:\n%s", &log)
	}
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for lines.Scan() {
			log.WriteString(lines.Text() + "\n")
		}
	}()
	return address, func() string {
		_ = server.Process.Kill()
		<-ended
		return log.String()
	}
}

func run(t *testing.T, dir, program string, arguments ...string) []byte {
	t.Helper()
	var stderr bytes.Buffer
	command := exec.CommandContext(t.Context(), program, arguments...)
	command.Dir, command.Stderr = dir, &stderr
	stdout, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", command, err, stdout, &stderr)
	}
	return stdout
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}
