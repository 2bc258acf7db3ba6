package postgrestest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// A Pooler is a real PgBouncer in transaction mode. It ends with the test that started it.
type Pooler struct {
	server *Server
	port   string
}

// StartPooler puts a PgBouncer before the server, and returns once it takes connections.
func (s *Server) StartPooler(t testing.TB) *Pooler {
	t.Helper()
	p, dir := &Pooler{s, freePort(t)}, serverFolder(t)
	// The server's user may not be allowed into the folder where the program lies.
	writeAsOwner(t, dir, "pgbouncer", readPooler(t))
	writeAsOwner(t, dir, "users", fmt.Appendf(nil, "%q %q\n", "resolver", Password))
	// Clients change sessions at each transaction, and what one leaves in a session is wiped.
	writeAsOwner(t, dir, "pgbouncer.ini", fmt.Appendf(nil, `[databases]
* = host=127.0.0.1 port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = plain
auth_file = users
pool_mode = transaction
default_pool_size = 5
max_client_conn = 200
server_round_robin = 1
server_reset_query = DISCARD ALL
server_reset_query_always = 1
server_idle_timeout = 2
`, s.port, p.port))
	// As in stopAtEnd, the pipe closes even if the test binary is killed.
	guard := asOwner("sh", "-c", `./pgbouncer pgbouncer.ini 2>log & read -r _; kill -KILL $!; wait; rm -rf "$0"`, dir)
	guard.Dir = dir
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
			t.Error("removing PgBouncer:", err)
		}
	})
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		conn, err := new(net.Dialer).DialContext(t.Context(), "tcp", "127.0.0.1:"+p.port)
		if err == nil {
			_ = conn.Close() // Nothing was sent.
			return p
		}
		if time.Now().After(deadline) {
			log, _ := os.ReadFile(filepath.Join(dir, "log"))
			t.Fatalf("PgBouncer does not start: %v\n%s", err, log)
		}
	}
}

// NewDatabase returns the URL, through the pooler, of an empty database.
func (p *Pooler) NewDatabase(t testing.TB) string {
	t.Helper()
	return strings.Replace(p.server.NewDatabase(t), ":"+p.server.port+"/", ":"+p.port+"/", 1)
}

func readPooler(t testing.TB) []byte {
	t.Helper()
	path, err := exec.LookPath("pgbouncer")
	if err != nil {
		path = "/usr/sbin/pgbouncer" // Debian keeps it off most users' path.
	}
	program, err := os.ReadFile(path)
	if err != nil {
		t.Fatal("this test needs PgBouncer; on Debian, install the package pgbouncer:", err)
	}
	return program
}

// writeAsOwner leaves it to another process to write, since a program cannot be started
// while a child that a parallel test has just forked still holds it open.
func writeAsOwner(t testing.TB, dir, name string, data []byte) {
	t.Helper()
	command := asOwner("sh", "-c", `cat > "$0" && chmod 700 "$0"`, name)
	command.Dir, command.Stdin = dir, strings.NewReader(string(data))
	if output, err := command.CombinedOutput(); err != nil {
		t.Fatalf("writing %s: %v\n%s", name, err, output)
	}
}
