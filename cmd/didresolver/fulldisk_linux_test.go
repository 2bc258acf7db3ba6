//go:build integration

package main

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

const diskSize = 4 << 20

func TestFullDisk(t *testing.T) {
	dir := t.TempDir()
	if err := syscall.Mount("tmpfs", dir, "tmpfs", 0, "size=4m"); err != nil {
		t.Log("mounting is not allowed, so only the limit on a file's size is tried:", err)
	} else {
		t.Cleanup(func() { must(t, syscall.Unmount(dir, 0)) })
		t.Run("a small file system", func(t *testing.T) { fillFileSystem(t, dir) })
	}
	t.Run("a limit on a file's size", func(t *testing.T) {
		dir := t.TempDir()
		p := newProgram(t).with("DIDRESOLVER_DATA_DIR=" + dir)
		archive, ids := numberedArchive(1, diskSize)
		limited := p.command("import", "-")
		limited.Path, limited.Args = "/bin/sh", append([]string{"sh", "-c", `ulimit -f 2048; exec "$0" "$@"`}, limited.Args...)
		limited.Stdin = strings.NewReader(archive)
		output, err := limited.CombinedOutput()
		if limited.ProcessState.ExitCode() != 1 || !strings.Contains(string(output), "disk I/O error") || len(inspect(t, dir, ids...)) > 0 {
			t.Errorf("got %v, %s", err, output)
		}
		p.reading(archive).run("import", "-").expect(0, "0 already stored", "")
		checkIntegrity(t, dir)
	})
}

func fillFileSystem(t *testing.T, dir string) {
	const full, maxSubmissions = "disk is full", 500
	p := newProgram(t).with("DIDRESOLVER_DATA_DIR="+dir, "DIDRESOLVER_ADMIN_TOKEN="+peerToken)
	small, kept := numberedArchive(1, 1)
	large, refused := numberedArchive(2, diskSize)
	p.reading(small).run("import", "-").expect(0, "Imported", "")
	p.reading(large).run("import", "-").expect(1, "", full)
	if len(inspect(t, dir, kept...)) != len(kept) || len(inspect(t, dir, refused...)) > 0 {
		t.Error("the import that failed has changed the store")
	}

	r := p.replicas(1)[0]
	s, ballast := newSubmitter(r, "full"), filepath.Join(dir, "ballast")
	if os.WriteFile(ballast, make([]byte, diskSize), 0o600) == nil {
		t.Fatal("the disk did not fill")
	}
	status, body := s.submit(r)
	for status == http.StatusOK && s.sent < maxSubmissions {
		status, body = s.submit(r)
	}
	if status != http.StatusServiceUnavailable || !strings.Contains(r.logged(), full) {
		t.Errorf("got %d, %s, and the log is\n%s", status, body, r.logged())
	}
	if status, body := r.resolve(kept[0]); status != http.StatusOK {
		t.Errorf("on a full disk a stored DID got %d, %s", status, body)
	}
	must(t, os.Remove(ballast))
	if status, body := s.submit(r); status != http.StatusOK {
		t.Errorf("with room again: got %d, %s", status, body)
	}
	r.kill()
	openWithoutWriting(t, p, dir, kept[0])
	s.checkKept(t, dir)
	checkIntegrity(t, dir)
}

// openWithoutWriting starts on a full disk, and on a read-only one, where a killed server has left its log.
func openWithoutWriting(t *testing.T, p program, dir, id string) {
	whole, ballast := filepath.Join(t.TempDir(), "copy"), filepath.Join(dir, "ballast")
	must(t, os.CopyFS(whole, os.DirFS(dir)))
	want := p.with("DIDRESOLVER_DATA_DIR=" + whole).run("export").stdout
	use := func() {
		p.run("resolve", id).expect(0, id, "nothing will be stored")
		p.run("export").expect(0, want, "Exported")
	}
	must(t, os.Remove(filepath.Join(dir, "didresolver.db-shm")))
	if os.WriteFile(ballast, make([]byte, diskSize), 0o600) == nil {
		t.Fatal("the disk did not fill")
	}
	use()
	must(t, os.Remove(ballast))
	must(t, os.RemoveAll(filepath.Join(dir, "didresolver.db-shm")))
	must(t, syscall.Mount("", dir, "", syscall.MS_REMOUNT|syscall.MS_RDONLY, ""))
	use()
	must(t, syscall.Mount("", dir, "", syscall.MS_REMOUNT, ""))
}
