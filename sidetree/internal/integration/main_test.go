//go:build integration

// Package integration runs the built program against a real btcd and a real Kubo,
// which listen on loopback and have no peers.
package integration

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

const root = "../../.."

// binaries holds the paths of the three programs.
var binaries struct{ resolver, btcd, kubo string }

func TestMain(m *testing.M) {
	if plan := os.Getenv(victimVariable); plan != "" {
		runVictim(plan)
	}
	dir, err := os.MkdirTemp("", "didresolver-integration")
	if err == nil {
		err = build(dir)
	}
	code := 1
	if err == nil {
		code = m.Run()
	} else {
		fmt.Fprintln(os.Stderr, err)
	}
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// build takes minutes until Go's cache holds the two nodes.
func build(dir string) (err error) {
	goCommand := func(folder string, args ...string) string {
		if err != nil {
			return ""
		}
		command := exec.Command("go", args...) //nolint:noctx // No test has begun.
		command.Dir, command.Env, command.Stderr = filepath.Join(root, folder), append(os.Environ(), "CGO_ENABLED=0"), os.Stderr
		output, failure := command.Output()
		if failure != nil {
			err = fmt.Errorf("%s: %w", command, failure)
		}
		return strings.TrimSpace(string(output))
	}
	binaries.resolver = filepath.Join(dir, "didresolver")
	goCommand(".", "build", "-o", binaries.resolver, "./cmd/didresolver")
	binaries.btcd = goCommand("tools/btcd", "tool", "-n", "btcd")
	if binaries.kubo = os.Getenv("TEST_KUBO"); binaries.kubo == "" {
		binaries.kubo = goCommand("tools/kubo", "tool", "-n", "ipfs")
	}
	return err
}

// A process can be stopped and started again. It sees no variable but its own, so no
// setting or proxy of the developer's reaches it.
type process struct {
	t         *testing.T
	args, env []string
	running   *exec.Cmd

	mu     sync.Mutex
	output bytes.Buffer
}

func newProcess(t *testing.T, env []string, args ...string) *process {
	p := &process{t: t, args: args, env: append(env, "HOME="+t.TempDir())}
	t.Cleanup(func() {
		p.stop(syscall.SIGKILL)
		if log := p.log(); t.Failed() && log != "" {
			t.Logf("the output of %s ends with:\n%s", filepath.Base(args[0]), log[max(len(log)-4000, 0):])
		}
	})
	return p
}

func (p *process) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.Write(data)
}

func (p *process) log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.output.String()
}

func (p *process) launch() {
	p.t.Helper()
	command := exec.CommandContext(p.t.Context(), p.args[0], p.args[1:]...)
	command.Env, command.Stdout, command.Stderr = p.env, p, p
	check(p.t, command.Start())
	p.running = command
}

// stop returns the exit code, which is -1 after a signal that was not handled.
func (p *process) stop(signal syscall.Signal) (code int) {
	if p.running != nil {
		_ = p.running.Process.Signal(signal) // It may have ended already.
		_ = p.running.Wait()
		code, p.running = p.running.ProcessState.ExitCode(), nil
	}
	return code
}

// freeAddress is for a node that must come back at the address where it was.
func freeAddress(t *testing.T) *net.TCPAddr {
	t.Helper()
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	check(t, err)
	address, _ := listener.Addr().(*net.TCPAddr)
	check(t, listener.Close())
	return address
}

// eventually has a deadline only to end a test that has failed.
func eventually(t *testing.T, attempt func() error) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(25 * time.Millisecond) {
		if err := attempt(); err == nil {
			return
		} else if time.Now().After(deadline) {
			t.Fatal(err)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
