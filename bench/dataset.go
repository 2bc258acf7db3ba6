package main

import (
	"context"
	"crypto/ed25519"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	_ "modernc.org/sqlite" // It registers the driver.

	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
)

const updates = 1000

// A dataset's stores: one as its import left it, with no checkpoint; one that is served; and one to throw away.
const importedStore, servedStore, scratchStore = "imported", "store", "scratch"

// A target is a DID, with a text that only its fully applied document's answer has.
type target struct {
	DID   string `json:"did"`
	Proof string `json:"updateCommitment"`
}

// A dataset is an archive of the reference's writer, and what we add to it.
type dataset struct {
	name       string
	operations int
	targets    map[string]target
	// signatures verifies those of the long Factom or peer history.
	signatures map[string]func() bool
}

func (b bench) prepare(ctx context.Context) (data dataset, err error) {
	if err := os.MkdirAll(b.path("reference"), 0o750); err != nil {
		return data, err
	}
	for _, name := range []string{"bench.js", "lib.js", "reference.js", "package.json", "package-lock.json"} {
		text, err := os.ReadFile("bench/reference/" + name) //nolint:gosec // The names are ours.
		if err != nil {
			return data, fmt.Errorf("run this from the repository's root: %w", err)
		}
		//nolint:gosec // The user names the folder.
		if err := os.WriteFile(b.path("reference", name), text, 0o600); err != nil {
			return data, err
		}
	}
	if _, err := os.Stat(b.path("reference", "node_modules")); err != nil {
		if _, err := run(ctx, "npm", "ci", "--ignore-scripts", "--prefix", b.path("reference")); err != nil {
			return data, err
		}
	}
	if _, err := run(ctx, "go", "build", "-o", b.path("didresolver"), "./cmd/didresolver"); err != nil {
		return data, err
	}
	if data, err = b.sidetreeArchive(ctx, "standard", 100); err != nil {
		return data, err
	}
	others := data.addFactom() + data.addPeer()
	if err := os.WriteFile(b.path("others.jsonl"), []byte(others), 0o600); err != nil {
		return data, err
	}
	if _, err := b.importAfresh(ctx, data, importedStore); err != nil {
		return data, err
	}
	imported, served := b.path(data.name, importedStore), b.path(data.name, servedStore)
	if _, err := run(ctx, b.path("didresolver"), "import", "--data-dir", imported, b.path("others.jsonl")); err != nil {
		return data, err
	}
	if err := errors.Join(dropCheckpoints(ctx, imported), os.RemoveAll(served)); err != nil {
		return data, err
	}
	return data, os.CopyFS(served, os.DirFS(imported))
}

// dropCheckpoints makes sure that no result of the import's own hides the cost of verifying.
func dropCheckpoints(ctx context.Context, store string) error {
	db, err := sql.Open("sqlite", filepath.Join(store, "didresolver.db"))
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, `DELETE FROM checkpoints`)
	return errors.Join(err, db.Close())
}

// sidetreeArchive has the archive written once. Each batch holds 1,000 operations.
func (b bench) sidetreeArchive(ctx context.Context, name string, batches int) (dataset, error) {
	if _, err := os.Stat(b.path(name, "dids.json")); err != nil {
		fmt.Fprintf(os.Stderr, "writing an archive of %d batches\n", batches)
		script := b.path("reference", "bench.js")
		if _, err := run(ctx, "node", script, "write", b.path(name), strconv.Itoa(batches)); err != nil {
			return dataset{}, err
		}
	}
	var listing struct {
		Counts  map[string]int
		Targets map[string]target
	}
	text, err := os.ReadFile(b.path(name, "dids.json"))
	if err := errors.Join(err, json.Unmarshal(text, &listing)); err != nil {
		return dataset{}, err
	}
	data := dataset{name: name, targets: listing.Targets, signatures: map[string]func() bool{}}
	for _, count := range listing.Counts {
		data.operations += count
	}
	return data, nil
}

func endpoint(i int) string { return "https://example.com/" + strconv.Itoa(i) }

// addFactom writes a short and a long chain. Each update replaces the service, so
// that the document stays one size, as in the Sidetree archive.
func (d dataset) addFactom() (archive string) {
	for name, length := range map[string]int{"factom": 1, "factom1000": updates} {
		manager := ft.NewKey(ft.Ed25519, "manager")
		chain := ft.Create(ft.Mainnet, name, manager.Manager(0),
			ft.NewKey(ft.Ed25519, "key").DIDKey("publicKey", "authentication"), ft.Service("web", endpoint(0)))
		var messages, signatures [][]byte
		for i := range length {
			entry := chain.Update(manager, ft.Service("web", "").Revoked(), ft.Service("web", endpoint(i+1)))
			messages, signatures = append(messages, ft.Digest(entry)), append(signatures, entry.ExtIDs[3])
		}
		d.targets[name] = target{chain.DID(), endpoint(length)}
		d.signatures[name] = verifier(manager.Public, messages, signatures)
		archive += string(chain.Archive())
	}
	return archive
}

func peerHistory(name string, length int) []pt.Delta {
	admin := peerAdmin(name)
	deltas := []pt.Delta{pt.Change(admin, pt.Admins(), pt.Service("s0", endpoint(0))).By(admin)}
	for i := range length {
		service := pt.Service("s"+strconv.Itoa(i+1), endpoint(i+1))
		deltas = append(deltas, pt.Change(service, pt.Delete("s"+strconv.Itoa(i))).By(admin))
	}
	return deltas
}

func peerAdmin(name string) pt.Key { return pt.NewKey(name, "admin", "admin").For("authentication") }

func (d dataset) addPeer() (archive string) {
	for name, length := range map[string]int{"peer": 1, "peer1000": updates} {
		deltas := peerHistory(name, length)
		var messages, signatures [][]byte
		for _, delta := range deltas[1:] {
			messages, signatures = append(messages, delta.Fragment), append(signatures, delta.Signatures[0].Signature)
		}
		id := deltas[0].DID()
		d.targets[name] = target{id.String(), endpoint(length)}
		d.signatures[name] = verifier(peerAdmin(name).Ed25519(), messages, signatures)
		archive += pt.Archive(id, deltas...)
	}
	return archive
}

func verifier(key ed25519.PublicKey, messages, signatures [][]byte) func() bool {
	return func() bool {
		for i, message := range messages {
			if !ed25519.Verify(key, message, signatures[i]) {
				return false
			}
		}
		return true
	}
}
