// Package postgrestest runs a real PostgreSQL server on loopback, for one test.
// Where none is installed the test fails: a skip would pass for a success.
package postgrestest

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
)

// Password is in every URL that is handed out, so a test can look for leaks of it.
const Password = "hush-7f3a9c" //nolint:gosec // It guards a server that lives for one test.

// A Server ends with the test that started it.
type Server struct {
	programs, dir string
	port          string
	databases     atomic.Int64
}

// Start creates a cluster and returns once it takes connections.
func Start(t testing.TB) *Server {
	t.Helper()
	s := &Server{programs: findPrograms(t), dir: serverFolder(t), port: freePort(t)}
	s.run(t, "sh", "-c", `echo "$0" > password`, Password)
	s.run(t, s.program("initdb"), "--pgdata=data", "--username=resolver", "--pwfile=password", "--auth=scram-sha-256",
		"--encoding=UTF8", "--locale=C", "--no-sync")
	s.stopAtEnd(t)
	s.Resume(t)
	return s
}

// NewDatabase returns the URL of an empty database.
func (s *Server) NewDatabase(t testing.TB) string {
	t.Helper()
	name := fmt.Sprintf("test%d", s.databases.Add(1))
	Query(t, s.url("postgres"), "CREATE DATABASE "+name)
	return s.url(name)
}

// Stop shuts the server down in order, and ends its sessions.
func (s *Server) Stop(t testing.TB) {
	t.Helper()
	s.run(t, s.program("pg_ctl"), "stop", "--pgdata=data", "--mode=fast")
}

// Crash ends the server at once, so that it has to recover from its log.
func (s *Server) Crash(t testing.TB) {
	t.Helper()
	s.run(t, s.program("pg_ctl"), "stop", "--pgdata=data", "--mode=immediate")
}

// Resume starts the server on the same port and data.
func (s *Server) Resume(t testing.TB) {
	t.Helper()
	// Only a crash of the machine would show that fsync is off.
	options := "-c listen_addresses=127.0.0.1 -c unix_socket_directories= -c fsync=off " +
		"-c log_statement=ddl -p " + s.port
	s.run(t, s.program("pg_ctl"), "start", "--pgdata=data", "--log=log", "--options="+options)
}

// Log returns what the server has logged, which includes every change to a schema.
func (s *Server) Log(t testing.TB) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(s.dir, "log"))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func (s *Server) url(database string) string {
	return "postgres://resolver:" + Password + "@127.0.0.1:" + s.port + "/" + database + "?sslmode=disable"
}

func (s *Server) program(name string) string { return filepath.Join(s.programs, name) }

// stopAtEnd leaves a shell waiting on a pipe. That closes even if the test binary is
// killed or times out, when no clean-up runs and the server would live on.
func (s *Server) stopAtEnd(t testing.TB) {
	guard := s.command("sh", "-c", `read -r _; "$0" stop --pgdata=data --mode=immediate; rm -rf "$1"`,
		s.program("pg_ctl"), s.dir)
	pipe, err := guard.StdinPipe()
	if err == nil {
		err = guard.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = pipe.Close() // Wait reports what matters.
		if err := guard.Wait(); err != nil {
			t.Error("removing the PostgreSQL server:", err)
		}
	})
}

func (s *Server) command(args ...string) *exec.Cmd {
	command := asOwner(args...)
	command.Dir = s.dir
	return command
}

func (s *Server) run(t testing.TB, args ...string) {
	t.Helper()
	if output, err := s.command(args...).CombinedOutput(); err != nil {
		log, _ := os.ReadFile(filepath.Join(s.dir, "log")) // There is none before the first start.
		t.Fatalf("%q: %v\n%s%s", args, err, output, log)
	}
}

// asOwner runs a command as the user that owns the server, which refuses to be root.
func asOwner(args ...string) *exec.Cmd {
	if os.Geteuid() == 0 {
		args = slices.Concat([]string{"runuser", "-u", "postgres", "--"}, args)
	}
	// A test's context ends before its clean-ups, which may still need the server.
	return exec.CommandContext(context.Background(), args[0], args[1:]...)
}

// serverFolder is not below t.TempDir, which only the test's own user may enter.
func serverFolder(t testing.TB) string {
	t.Helper()
	output, err := asOwner("mktemp", "-d", "/tmp/postgrestest.XXXXXX").Output()
	if err != nil {
		t.Fatal("making a folder for PostgreSQL:", err)
	}
	dir := strings.TrimSpace(string(output))
	t.Cleanup(func() { _ = os.RemoveAll(dir) }) // It is still there only if the start failed.
	return dir
}

func findPrograms(t testing.TB) string {
	t.Helper()
	if path, err := exec.LookPath("initdb"); err == nil {
		return filepath.Dir(path)
	}
	// Debian keeps them off the path.
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // Only a malformed pattern fails.
	if len(found) == 0 {
		t.Fatal("this test needs PostgreSQL's initdb and pg_ctl; on Debian, install the package postgresql")
	}
	return filepath.Dir(found[len(found)-1])
}

func freePort(t testing.TB) string {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = listener.Close() }() // Nothing has connected.
	_, port, err := net.SplitHostPort(listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	return port
}
