//go:build integration

package differential

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestReferenceReadsWhatWeWrite(t *testing.T) {
	install(t)
	ctx, none := t.Context(), registrar.Options{}
	resolver, err := didresolver.Open(ctx, didresolver.Config{DataDir: t.TempDir(), Writer: sidetree.Writer{Network: "sidetree"}})
	check(t, err)
	t.Cleanup(func() { _ = resolver.Close() })
	var dids []string
	operations := 0
	done := func(result registrar.Result, err error) did.DID {
		t.Helper()
		check(t, err)
		operations++
		return result.DID
	}
	service := registrar.Change{AddServices: []registrar.Service{{ID: "home", Endpoint: "https://example.com"}}}
	for steps := range 4 {
		id := done(resolver.Create(ctx, "sidetree", service, none))
		if dids = append(dids, id.String()); steps > 0 {
			done(resolver.Update(ctx, id, registrar.Change{
				AddKeys:    []registrar.NewKey{{ID: "a", Type: registrar.Ed25519}, {ID: "b", Type: registrar.P256, Purposes: []string{"keyAgreement"}}},
				RemoveKeys: []string{"key-1"}, RemoveServices: []string{"home"},
			}, none))
		}
		if steps > 1 {
			done(resolver.Recover(ctx, id, service, none))
		}
		if steps > 2 {
			done(resolver.Deactivate(ctx, id, none))
		}
	}

	// Two large batches, the second with every type of operation. They need a lock, and a file of several blocks.
	const large = 2400
	for round := range 2 {
		var senders errgroup.Group
		senders.SetLimit(64)
		for i := range large / (1 + 9*round) {
			key := func(name string) st.Key { return st.NewKey(fmt.Sprint(name, i)) }
			op := st.Create(key("r"), key("u"), st.AddKey(fmt.Sprint("k", i), "authentication"))
			if round == 1 {
				op = []st.Operation{
					st.Create(key("x"), key("y"), st.AddKey("k")), st.Update(op.Suffix, key("u"), key("u2"), st.AddService("s")),
					st.Recover(op.Suffix, key("r"), key("r2"), key("u2"), st.AddKey("new")), st.Deactivate(op.Suffix, key("r")),
				}[i%4]
			}
			if operations++; i%25 == 0 {
				dids = append(dids, op.DID(st.Sidetree))
			}
			senders.Go(func() error { _, err := resolver.SubmitSidetreeOperation(ctx, op.Request()); return err })
		}
		check(t, senders.Wait())
		done(resolver.Create(ctx, "sidetree", registrar.Change{}, none)) // That anchors the queue.
	}

	var archive bytes.Buffer
	_, err = resolver.Export(ctx, &archive)
	check(t, err)
	path := filepath.Join(t.TempDir(), "archive.jsonl")
	check(t, os.WriteFile(path, archive.Bytes(), 0o600))
	var read struct {
		Answers                 []answer
		Misnamed                []string
		Operations, LargestFile int
	}
	check(t, json.Unmarshal(run(t, "node", append([]string{"read.js", path}, dids...)...), &read))
	if read.Operations != operations || len(read.Misnamed) > 0 || read.LargestFile <= 256<<10 || len(read.Answers) != len(dids) {
		t.Errorf("of %d operations the reference read %d; the largest file has %d bytes; misnamed: %s",
			operations, read.Operations, read.LargestFile, read.Misnamed)
	}
	for _, theirs := range read.Answers {
		if got, err := resolve(t, resolver, theirs.DID); err != nil || !reflect.DeepEqual(got, theirs.comparable()) {
			t.Errorf("%s\n got %+v, %v\nwant %+v", theirs.DID, got, err, theirs.comparable())
		}
	}
}
