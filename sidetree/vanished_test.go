package sidetree_test

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/store"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

// mixedBatch returns a DID that has the service #v0, and a batch that changes it to #v1 and has every kind of file.
func mixedBatch() (id string, before []st.Record, batch st.Written) {
	id, before = steadyLife(0)
	update := st.Update(strings.TrimPrefix(id, "did:sidetree:"), st.NewKey("u0"), st.NewKey("u1"),
		st.RemoveServices("v0"), st.AddService("v1"))
	other := st.Create(st.NewKey("other"), st.NewKey("other update"))
	return id, before, st.NewBatch(st.Sidetree, 20, update, st.Deactivate(other.Suffix, st.NewKey("other"))).Write()
}

func TestExportFailsIfAFileHasVanished(t *testing.T) {
	text, before, batch := mixedBatch()
	id, _ := did.Parse(text)
	for name, file := range batch.Files {
		dir := t.TempDir()
		r := resolverIn(t, dir)
		importSidetree(t, r, slices.Concat(before, batch.Records())...)
		execute(t, dir, `DELETE FROM sidetree_files WHERE uri = $1`, []byte(file.URI))
		_, whole := r.Export(t.Context(), io.Discard)
		_, single := r.ExportDID(t.Context(), io.Discard, id)
		for _, err := range []error{whole, single} {
			if !errors.Is(err, store.ErrDamaged) || !strings.Contains(err.Error(), file.URI) {
				t.Errorf("without the %s file an export gives %v", name, err)
			}
		}
		importSidetree(t, r, file)
		if _, err := r.Export(t.Context(), io.Discard); err != nil {
			t.Errorf("with the %s file back the export gives %v", name, err)
		}
	}
}

func TestLateFileDoesNotUndoWhatAVanishedOneGave(t *testing.T) {
	dir := t.TempDir()
	id, before, batch := mixedBatch()
	late, lost := batch.Files[st.CoreProof], batch.Files[st.Chunk]
	r := resolverIn(t, dir)
	importSidetree(t, r, slices.Concat(before, batch.Records(st.CoreProof))...)
	execute(t, dir, `DELETE FROM sidetree_files WHERE uri = $1`, []byte(lost.URI))
	_, err := r.Import(t.Context(), strings.NewReader(st.Archive(late)))
	if got := serviceOf(t, r, id); !errors.Is(err, store.ErrDamaged) || got != "#v1" {
		t.Errorf("the import gives %v, and the service %s", err, got)
	}
	importSidetree(t, r, late, lost)
	if left, got := problemsOf(t, r, false), serviceOf(t, r, id); len(left) > 0 || got != "#v1" {
		t.Errorf("both files leave %q, and the service %s", left, got)
	}
}

func TestDamagedListOfFilesIsNoLostFile(t *testing.T) {
	dir := t.TempDir()
	_, records := steadyLife(0)
	r := resolverIn(t, dir)
	importSidetree(t, r, records...)
	execute(t, dir, `UPDATE sidetree_batches SET held_files = substr(held_files, 1, length(held_files) - 1)`)
	_, err := r.Export(t.Context(), io.Discard)
	if found := problemsOf(t, r, false); err != nil || len(found) != 1 || len(problemsOf(t, r, true)) > 0 {
		t.Errorf("the export gives %v, and verify %q", err, found)
	}
	if left := problemsOf(t, r, false); len(left) > 0 {
		t.Errorf("the repair leaves %q", left)
	}
}
