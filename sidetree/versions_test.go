package sidetree_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/store"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree"
)

// Deltas may be larger, and nonces have another size, from height 100 to 199.
const threeVersions = `[
	{"height": 0, "version": "1.0.1", "parameters": {"HASH_ALGORITHM": "SHA256"}},
	{"height": 100, "parameters": {"MAX_DELTA_SIZE": 9000, "NONCE_SIZE": 8}},
	{"height": 200, "parameters": {"MAX_DELTA_SIZE": 1000, "NONCE_SIZE": 16}}
]`

func openUnder(t *testing.T, dir, versions string) (*didresolver.Resolver, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "protocol.json")
	if err := os.WriteFile(path, []byte(versions), 0o600); err != nil {
		t.Fatal(err)
	}
	r, err := didresolver.Open(t.Context(), didresolver.Config{DataDir: dir, Sidetree: sidetree.Network{ProtocolFile: path}})
	if err == nil {
		t.Cleanup(func() { _ = r.Close() })
	}
	return r, err
}

func resolverUnder(t *testing.T, dir, versions string) *didresolver.Resolver {
	t.Helper()
	r, err := openUnder(t, dir, versions)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func serviceOfSize(id string, size int) st.Object {
	return st.Parse(fmt.Sprintf(`{"action":"replace","document":{"services":[
		{"id":%q,"type":"T","serviceEndpoint":"https://example.com/%s"}]}}`, id, strings.Repeat("a", size)))
}

// acrossVersions returns a DID with a large update on each side of both changes of [threeVersions]. The two that
// count are signed with short nonces.
func acrossVersions(size int) (id string, records []st.Record) {
	key := func(n int) st.Key {
		return st.NewKey(fmt.Sprint("u", n)).With("nonce", st.Encode(make([]byte, 8)))
	}
	last := st.NewKey("last")
	create := st.Create(st.NewKey("r"), key(0), st.AddService("created"))
	update := func(from, to st.Key, service string) st.Operation {
		return st.Update(create.Suffix, from, to, serviceOfSize(service, size))
	}
	for height, op := range map[int64]st.Operation{
		10: create, 99: update(key(0), key(9), "early"), 100: update(key(0), key(1), "first"),
		199: update(key(1), last, "second"), 200: update(last, key(3), "late"),
	} {
		records = append(records, st.NewBatch(st.Sidetree, height, op).Write().Records()...)
	}
	return create.DID(st.Sidetree), records
}

func expectAcrossVersions(t *testing.T, r *didresolver.Resolver, id string) {
	t.Helper()
	for query, want := range map[string]string{"": "#second", "?versionId=100000000": "#first"} {
		if got := serviceOf(t, r, id+query); got != want {
			t.Errorf("%q gives %s, want %s", query, got, want)
		}
	}
	if left := problemsOf(t, r, false); len(left) > 0 {
		t.Errorf("verify finds %q", left)
	}
}

func TestAnchorIsReadUnderTheVersionAtItsHeight(t *testing.T) {
	for _, size := range []int{1500, 6000} { // The second makes a history that has checkpoints.
		dir := t.TempDir()
		id, records := acrossVersions(size)
		replica := resolverIn(t, dir)
		r := resolverUnder(t, dir, threeVersions)
		importSidetree(t, replica, records...)
		expectAcrossVersions(t, r, id)
		_ = r.Close()
		expectAcrossVersions(t, replica, id)
		execute(t, dir, `DELETE FROM derivations`)
		expectAcrossVersions(t, resolverIn(t, dir), id)

		plain := resolverIn(t, t.TempDir())
		if importSidetree(t, plain, records...); serviceOf(t, plain, id) != "#created" {
			t.Errorf("the default version gives %s", serviceOf(t, plain, id))
		}
	}
}

func TestVersionsLeaveIONAlone(t *testing.T) {
	create := st.Create(st.NewKey("r"), st.NewKey("u"), serviceOfSize("large", 1500))
	r := resolverUnder(t, t.TempDir(), threeVersions)
	if importSidetree(t, r, st.NewBatch(st.ION, 150, create).Write().Records()...); isPublished(t, r, create.DID(st.ION)) {
		t.Error("ION takes a large delta")
	}
	_, err := didresolver.Open(t.Context(), didresolver.Config{DataDir: t.TempDir(), ION: sidetree.Network{ProtocolFile: "a"}})
	if !errors.Is(err, didresolver.ErrConfig) {
		t.Errorf("a protocol file for ION gives %v", err)
	}
}

func TestExportsCarryTheVersionsInAnyOrder(t *testing.T) {
	text, records := acrossVersions(1500)
	id, _ := did.Parse(text)
	r := resolverUnder(t, t.TempDir(), threeVersions)
	importSidetree(t, r, records...)
	var whole, single bytes.Buffer
	_, err := r.Export(t.Context(), &whole)
	if _, other := r.ExportDID(t.Context(), &single, id); err != nil || other != nil {
		t.Fatal(err, other)
	}
	unmarked := strings.NewReplacer(`,"exportBegins":true`, "", `,"exportEnds":true`, "").Replace(whole.String())
	lines := strings.Split(unmarked, "\n")
	slices.Reverse(lines)
	for _, archive := range []string{whole.String(), single.String(), strings.Join(lines, "\n")} {
		restored := resolverIn(t, t.TempDir())
		for range 2 {
			if _, err := restored.Import(t.Context(), strings.NewReader(archive)); err != nil {
				t.Fatal(err)
			}
			expectAcrossVersions(t, restored, text)
		}

		// Neither a setting nor a store's past is overruled.
		used := resolverIn(t, t.TempDir())
		importSidetree(t, used, records...)
		for _, other := range []*didresolver.Resolver{used, resolverUnder(t, t.TempDir(), `[{"height":0}]`)} {
			_, err := other.Import(t.Context(), strings.NewReader(archive))
			if !errors.Is(err, store.ErrContradiction) || serviceOf(t, other, text) == "#second" {
				t.Errorf("the import gives %v, and the service %s", err, serviceOf(t, other, text))
			}
		}
	}
}

func TestUsedVersionCannotChange(t *testing.T) {
	dir := t.TempDir()
	id, records := acrossVersions(1500)
	importSidetree(t, resolverUnder(t, dir, threeVersions), records...)
	for versions, complaint := range map[string]string{
		`[{"height":0}]`: "version at height 100",
		strings.Replace(threeVersions, `"height": 200`, `"height": 201`, 1): "version at height 200",
		strings.Replace(threeVersions, "SHA256", "SHA3-256", 1):             `HASH_ALGORITHM "SHA3-256" is not implemented`,
		strings.Repeat(" ", 1<<20):                                          "larger than",
	} {
		_, err := openUnder(t, dir, versions)
		if !errors.Is(err, didresolver.ErrConfig) || !strings.Contains(err.Error(), complaint) ||
			!strings.Contains(err.Error(), "DIDRESOLVER_SIDETREE_PROTOCOL_FILE") {
			t.Errorf("want %q, got %v", complaint, err)
		}
	}
	next := strings.Replace(threeVersions, "\n]", `,{"height":201,"parameters":{"NONCE_SIZE":1}}]`, 1)
	expectAcrossVersions(t, resolverUnder(t, dir, next), id)
}

func TestLongFormIsValidUnderAnyVersion(t *testing.T) {
	longForm := func(size int) string {
		return st.Create(st.NewKey("r"), st.NewKey("u"), serviceOfSize("s", size)).LongForm(st.Sidetree)
	}
	dir := t.TempDir()
	r := resolverUnder(t, dir, threeVersions)
	if got := serviceOf(t, r, longForm(1500)); got != "#s" {
		t.Errorf("within the second version's limit: %s", got)
	}
	if got := serviceOf(t, r, longForm(9000)); !strings.Contains(got, "the limit is 1000") {
		t.Errorf("past every limit: %s", got)
	}
	// A cached answer does not outlive the version that admitted it. An import makes its resolver look at once.
	replica := resolverIn(t, dir)
	before := serviceOf(t, replica, longForm(1500))
	resolverUnder(t, dir, `[{"height":0}]`)
	importSidetree(t, replica, st.NewFile([]byte("any")))
	if got := serviceOf(t, replica, longForm(1500)); before != "#s" || !strings.Contains(got, "the limit is 1000") {
		t.Errorf("a replica gives %s, and without the version %s", before, got)
	}
}

func TestDamagedVersionsAreNamedAndMended(t *testing.T) {
	id, records := acrossVersions(1500)
	for _, damage := range []string{`DELETE FROM sidetree_versions`, `UPDATE sidetree_versions SET versions = replace(versions, '9', '1')`} {
		dir := t.TempDir()
		importSidetree(t, resolverUnder(t, dir, threeVersions), records...)
		execute(t, dir, damage)
		r := resolverIn(t, dir)
		_, exportErr := r.Export(t.Context(), io.Discard)
		_, importErr := r.Import(t.Context(), strings.NewReader(st.Archive(st.NewBatch(st.Sidetree, 300).Write().Anchor)))
		if !errors.Is(exportErr, store.ErrDamaged) || !errors.Is(importErr, store.ErrDamaged) {
			t.Errorf("%s: the export gives %v, and an import %v", damage, exportErr, importErr)
		}
		if left, got := problemsOf(t, r, true), serviceOf(t, r, id); len(left) != 1 || got != "#second" {
			t.Errorf("%s: the repair leaves %q, and the service %s", damage, left, got)
		}
		expectAcrossVersions(t, resolverUnder(t, dir, threeVersions), id)
	}
}
