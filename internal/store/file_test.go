package store

import (
	"os"
	"strings"
	"testing"
)

func TestDeletedStoreIsNoticed(t *testing.T) {
	dir := t.TempDir()
	s, err := Open(t.Context(), dir, migrations()...)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = s.Close() }()
	if err := s.Check(t.Context()); err != nil {
		t.Fatal(err)
	}
	if err := os.RemoveAll(dir); err != nil {
		t.Skip("this system does not delete open files:", err)
	}
	for name, err := range map[string]error{
		"check": s.Check(t.Context()), "write": s.Write(t.Context(), func(*Tx) error { return nil }),
	} {
		if err == nil || !strings.Contains(err.Error(), "deleted") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
