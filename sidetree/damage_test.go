package sidetree_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/method/checkpoint"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/store"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

type damageCase struct {
	damage string
	// isServed is set if the answer does not rest on what is damaged, and isEvidence if only an import mends it.
	isServed, isEvidence bool
}

func TestDamageIsNamedFoundAndMended(t *testing.T) {
	slowtest.SkipIfShort(t)
	const newest = `WHERE id = (SELECT MAX(id) FROM sidetree_operations)`
	for name, test := range map[string]damageCase{
		"an operation":       {damage: `UPDATE sidetree_operations SET record = substr(record, 2) ` + newest},
		"its checksum":       {damage: `UPDATE sidetree_operations SET checksum = checksum + 1 ` + newest},
		"its DID":            {damage: `UPDATE sidetree_operations SET did_key = did_key + 1 ` + newest},
		"its row":            {damage: `DELETE FROM sidetree_operations ` + newest},
		"all operations":     {damage: `DELETE FROM sidetree_operations`},
		"a head":             {damage: `UPDATE sidetree_heads SET checksums = checksums + 1`},
		"the key of a head":  {damage: `UPDATE sidetree_heads SET did_key = did_key + 1`},
		"a file":             {`UPDATE sidetree_files SET data = substr(data, 2) WHERE rowid = 1`, true, true},
		"the name of a file": {`UPDATE sidetree_files SET uri = substr(uri, 2) WHERE rowid = 1`, true, true},
		"an anchor":          {`UPDATE sidetree_anchors SET unix_time = unix_time + 1 WHERE rowid = 2`, true, true},
		"an anchor's place":  {`UPDATE sidetree_anchors SET txn = txn + 1 WHERE rowid = 2`, true, true},
	} {
		for _, mendsByImport := range []bool{true, false} {
			t.Run(fmt.Sprint(name, " ", mendsByImport), func(t *testing.T) {
				t.Parallel()
				test.run(t, mendsByImport)
			})
		}
	}
}

func (test damageCase) run(t *testing.T, mendsByImport bool) {
	t.Helper()
	dir := t.TempDir()
	id, records := steadyLife(2)
	importSidetree(t, resolverIn(t, dir), records...)
	execute(t, dir, test.damage)
	r := resolverIn(t, dir)
	if got := serviceOf(t, r, id); got != "#v2" && (test.isServed || !strings.HasPrefix(got, "internal error: the store is damaged")) {
		t.Errorf("got %s", got)
	}
	if len(problemsOf(t, r, false)) == 0 {
		t.Error("verify finds nothing")
	}
	if _, err := r.Export(t.Context(), io.Discard); (err != nil) != test.isEvidence {
		t.Errorf("the export gives %v", err)
	}
	if mendsByImport {
		importSidetree(t, r, records...)
		if got := serviceOf(t, r, id); got != "#v2" {
			t.Errorf("after the import: got %s", got)
		}
	}
	wantsMore := test.isEvidence && !mendsByImport
	if left := problemsOf(t, r, true); (len(left) > 0) != wantsMore || (len(problemsOf(t, r, false)) > 0) != wantsMore {
		t.Errorf("the repair leaves %q", left)
	}
	if got := serviceOf(t, r, id); got != "#v2" {
		t.Errorf("after the repair: got %s", got)
	}
}

// A flipped bit in a page's count of cells hides a row without altering any.
func TestRepairKeepsWhatRestsOnVanishedEvidence(t *testing.T) {
	for _, table := range []string{"sidetree_files", "sidetree_anchors"} {
		dir := t.TempDir()
		id, records := steadyLife(2)
		r := resolverIn(t, dir)
		importSidetree(t, r, records...)
		execute(t, dir, fmt.Sprintf(`DELETE FROM %[1]s WHERE rowid = (SELECT MAX(rowid) FROM %[1]s)`, table))
		if _, err := r.Export(t.Context(), io.Discard); !errors.Is(err, store.ErrDamaged) {
			t.Errorf("the export gives %v", err)
		}
		if left, got := problemsOf(t, r, true), serviceOf(t, r, id); len(left) == 0 || got != "#v2" {
			t.Errorf("%s: the repair leaves %q, and the service %s", table, left, got)
		}
		importSidetree(t, r, records...)
		if left, got := problemsOf(t, r, false), serviceOf(t, r, id); len(left) > 0 || got != "#v2" {
			t.Errorf("%s: the import leaves %q, and the service %s", table, left, got)
		}
	}
}

func TestImportBringsBackAVanishedAnchorOfAScannedBlock(t *testing.T) {
	dir := t.TempDir()
	_, records := steadyLife(0)
	r := resolverIn(t, dir)
	importSidetree(t, r, records...)
	s := db.New(openStore(t, dir))
	err := s.Write(t.Context(), func(tx *db.Tx) error {
		_, err := tx.AddBlock(t.Context(), protocol.Block{Network: protocol.Sidetree, Height: newestHeight(t, s)})
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	execute(t, dir, `DELETE FROM sidetree_anchors`)
	importSidetree(t, r, records...)
	if left := problemsOf(t, r, false); len(left) > 0 {
		t.Errorf("the import leaves %q", left)
	}
}

func newestHeight(t *testing.T, s *db.Store) int64 {
	t.Helper()
	var position evidence.Position
	if _, err := s.One(t.Context(), `SELECT MAX(txn) FROM sidetree_anchors`, nil, &position); err != nil {
		t.Fatal(err)
	}
	return position.Height()
}

func TestReorgDoesNotFollowADamagedBatch(t *testing.T) {
	for _, damage := range []string{"first_operation = first_operation - 1", "operations = 0", "txn = 1"} {
		dir := t.TempDir()
		id, records := steadyLife(3)
		r := resolverIn(t, dir)
		importSidetree(t, r, records...)
		execute(t, dir, `UPDATE sidetree_batches SET `+damage+` WHERE txn = (SELECT MAX(txn) FROM sidetree_batches)`)
		s := db.New(openStore(t, dir))
		height := newestHeight(t, s)
		rollBack := func(tx *db.Tx) error { return tx.RollBack(t.Context(), protocol.Sidetree, height-1) }
		if err := s.Write(t.Context(), rollBack); !errors.Is(err, store.ErrDamaged) {
			t.Errorf("%s: the reorg gives %v, and the service %s", damage, err, serviceOf(t, r, id))
			continue
		}
		left := problemsOf(t, r, true)
		err := s.Write(t.Context(), rollBack)
		if got := serviceOf(t, r, id+"?noCache=true"); len(left) > 0 || err != nil || got != "#v2" {
			t.Errorf("%s: the repair leaves %q, and the reorg gives %v, %s", damage, left, err, got)
		}
	}
}

// The bits are in the pages of the operations, their index and the heads, wherever those are not zero.
func TestFlippedBitGivesNoOtherDocument(t *testing.T) {
	slowtest.SkipIfShort(t)
	dir := t.TempDir()
	id, records := steadyLife(2)
	original := resolverIn(t, dir)
	importSidetree(t, original, records...)
	s := openStore(t, dir)
	var pages []int
	err := s.Reader().Each(t.Context(), `SELECT rootpage FROM sqlite_master WHERE tbl_name IN ('sidetree_operations', 'sidetree_heads')`,
		nil, func(scan store.Scanner) error {
			pages = append(pages, 0)
			return scan(&pages[len(pages)-1])
		})
	if err := errors.Join(err, s.Close(), original.Close()); err != nil {
		t.Fatal(err)
	}
	file, err := os.ReadFile(filepath.Join(dir, "didresolver.db"))
	if err != nil {
		t.Fatal(err)
	}
	const pageSize, flipsPerPage = 8192, 25
	random, refusals := rand.New(rand.NewPCG(1, 0)), 0
	for _, page := range pages {
		for flips := 0; flips < flipsPerPage; {
			at := (page-1)*pageSize + random.IntN(pageSize)
			if file[at] == 0 {
				continue
			}
			flips++
			damaged, copyDir := bytes.Clone(file), t.TempDir()
			damaged[at] ^= 1 << random.IntN(8)
			if err := os.WriteFile(filepath.Join(copyDir, "didresolver.db"), damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			r := resolverIn(t, copyDir)
			if got := serviceOf(t, r, id); strings.HasPrefix(got, "internal error: the store is damaged") {
				refusals++
			} else if got != "#v2" {
				t.Errorf("byte %d: got %s", at, got)
			}
			_ = r.Close()
		}
	}
	if refusals < flipsPerPage {
		t.Errorf("only %d flips mattered", refusals)
	}
}

func TestVerifyFindsAWrongCheckpoint(t *testing.T) {
	id, records := steadyLife(70)
	for name, edit := range map[string][2]string{"latest": {"#v70", "#v71"}, "snapshot": {"#v64", "#v65"}, "summaries": {"update", "create"}} {
		dir := t.TempDir()
		r := resolverIn(t, dir)
		importSidetree(t, r, records...)
		serviceOf(t, r, id)
		_ = r.Close()
		s, table := openStore(t, dir), checkpoint.Table{Scope: db.Scope, Rules: 1}
		names := checkpointsOf(t, s, id)
		row := names[slices.IndexFunc(names, func(n string) bool { return strings.HasPrefix(n, name) })]
		err := s.Write(t.Context(), func(tx *store.Tx) error {
			data, err := table.Get(t.Context(), tx.Statements, id, row)
			return errors.Join(err, table.Put(t.Context(), tx, id, row, bytes.ReplaceAll(data, []byte(edit[0]), []byte(edit[1]))))
		})
		if r = resolverIn(t, dir); err != nil || len(problemsOf(t, r, false)) != 1 || len(problemsOf(t, r, true)) != 0 {
			t.Errorf("%s: %v; verify finds %q", name, err, problemsOf(t, r, false))
		}
		if got := serviceOf(t, r, id); got != "#v70" {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestPaddedJunkIsStoredOnce(t *testing.T) {
	dir := t.TempDir()
	id, records := steadyLife(1)
	stranger := st.NewKey("stranger")
	junk := st.Update(strings.TrimPrefix(id, "did:sidetree:"), stranger, st.NewKey("next")).
		Resigned(stranger, func(header, _ st.Object) { header["kid"] = strings.Repeat("a", 200_000) })
	for height := range int64(20) {
		records = append(records, st.NewBatch(st.Sidetree, 100+height, junk).Write().Records()...)
	}
	r := resolverIn(t, dir)
	importSidetree(t, r, records...)
	var size int
	_, err := openStore(t, dir).Reader().One(t.Context(), `SELECT (SELECT SUM(length(record)) FROM sidetree_operations) +
		(SELECT SUM(length(data)) FROM sidetree_bodies)`, nil, &size)
	if got := serviceOf(t, r, id); err != nil || size > 10_000 || got != "#v1" || len(problemsOf(t, r, false)) > 0 {
		t.Errorf("got %s from %d bytes, %v", got, size, err)
	}
}
