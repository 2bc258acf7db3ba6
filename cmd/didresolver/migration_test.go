//go:build integration

package main

import (
	"bufio"
	"compress/gzip"
	"database/sql"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// largeStoreOfFormat5 anchors a batch of the released store many times more, so that its migration takes a while.
func largeStoreOfFormat5(t *testing.T) (dir string) {
	t.Helper()
	packed, err := os.Open("../../testdata/stores/format-5/didresolver.db.gz")
	must(t, err)
	defer func() { must(t, packed.Close()) }()
	unpacked, err := gzip.NewReader(packed)
	must(t, err)
	data, err := io.ReadAll(unpacked)
	must(t, err)
	dir = t.TempDir()
	must(t, os.WriteFile(filepath.Join(dir, "didresolver.db"), data, 0o600))
	db, err := sql.Open("sqlite", filepath.Join(dir, "didresolver.db"))
	must(t, err)
	defer func() { must(t, db.Close()) }()
	_, err = db.ExecContext(t.Context(), `
		WITH RECURSIVE copies (n) AS (SELECT 1000 UNION ALL SELECT n + 1 FROM copies WHERE n < 2000)
		INSERT INTO sidetree_anchors (network, txn, unix_time, anchor_string)
		SELECT network, txn + n, unix_time, anchor_string FROM copies, (SELECT * FROM sidetree_anchors ORDER BY txn LIMIT 1)`)
	must(t, err)
	return dir
}

func TestMigrationKilledAgainAndAgain(t *testing.T) {
	const progress = "indexing the stored Sidetree batches again"
	undisturbed := newProgram(t).with("DIDRESOLVER_DATA_DIR=" + largeStoreOfFormat5(t)).run("export")
	if undisturbed.code != 0 || !strings.Contains(undisturbed.stderr, progress) {
		t.Fatalf("exit code %d after %s", undisturbed.code, undisturbed.stderr)
	}

	dir := largeStoreOfFormat5(t)
	p := newProgram(t).with("DIDRESOLVER_DATA_DIR=" + dir)
	// The first kills fall around the scripts, and the last ones just after the progress line.
	for round := range 8 {
		process := p.command("export")
		stderr, err := process.StderrPipe()
		must(t, err)
		p.start(process)
		if round < 5 {
			time.Sleep(time.Duration(round+1) * 5 * time.Millisecond)
		} else if line, _ := bufio.NewReader(stderr).ReadString('\n'); round == 5 && !strings.Contains(line, progress) {
			t.Errorf("the migration was to be under way, but the log begins with %q", line)
		}
		_, _ = process.Process.Kill(), process.Wait() // It may have ended by itself.
	}

	if got := p.run("export"); got.code != 0 || got.stdout != undisturbed.stdout {
		t.Errorf("the export differs, with exit code %d after %s", got.code, got.stderr)
	}
	if got := p.run("verify"); got.code != 0 {
		t.Errorf("verify prints %s%s", got.stdout, got.stderr)
	}
	checkIntegrity(t, dir)
}
