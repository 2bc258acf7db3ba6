package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// created runs create, and returns the one line that it prints.
func (p program) created(args ...string) string {
	p.t.Helper()
	o := p.run(append([]string{"create"}, args...)...)
	if o.expect(0, "did:", "Back up"); strings.Count(o.stdout, "\n") != 1 {
		p.t.Fatalf("got %q", o.stdout)
	}
	return strings.TrimSpace(o.stdout)
}

func TestOwnDIDFromTheCommandLine(t *testing.T) {
	d := newDesk(t)
	d.run("list").expect(0, "", "holds no DID")
	id := d.created("sidetree", "--add-service", "home=https://example.com/?a=1,2")
	d.run("resolve", id).expect(0, `"https://example.com/?a=1,2"`, "")
	d.run("update", id, "--add-key", "k2,type=ed25519,purpose=assertionMethod", "--remove-key", "key-1").expect(0, id, "Saved the key k2")
	patch := d.write("patch.json", "\uFEFF"+`{"action": "remove-services", "ids": ["home"]}`+"\r\n")
	d.run("update", id, "--patch", patch, "--dry-run").expect(0, `"signedData"`, "")
	d.run("resolve", id).expect(0, `"#home"`, "")
	d.run("update", id, "--patch", patch).expect(0, id, "")
	d.run("history", id).expect(0, "removed service #home", "")

	d.run("update", id).expect(5, "", "changes nothing")
	d.run("update", id, "--remove-key", "key-1").expect(5, "", `no key "key-1"`)
	d.run("update", id, "--add-service", "home").expect(2, "", "--add-service")
	d.run("update", id, "--add-key", "a,b").expect(2, "", "repeat the flag")
	d.run("update", id, "--patch", d.path("absent")).expect(2, "", "absent")
	d.run("update", "did:sidetree:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", "--add-key", "k").expect(3, "", "not published")
	d.run("create", "key").expect(6, "", "did:key")
	d.run("create", "ion:moon").expect(5, "", "ion:moon")

	recoveryKeys, _ := filepath.Glob(filepath.Join(d.dataDir(), "keys", "*", "recovery-*.jwk"))
	if len(recoveryKeys) != 1 || os.Rename(recoveryKeys[0], d.path("offline.jwk")) != nil {
		t.Fatal(recoveryKeys)
	}
	d.run("recover", id, "--to=http://127.0.0.1:0", "--token-file", d.path("offline.jwk")).expect(2, "", "no key")
	d.run("recover", id).expect(1, "", "--recovery-key")
	d.run("recover", id, "--recovery-key", d.path("offline.jwk")).expect(0, id, "Saved the recovery key")
	d.run("deactivate", id).expect(2, "", "--yes")
	d.reading("yes\n").run("deactivate", id).expect(0, id, "cannot be undone")
	d.run("recover", id).expect(4, "", "deactivated")

	long := d.created("ion")
	d.run("resolve", long).expect(0, `"published": false`, "")
	d.run("list", "--status").expect(0, id+"\tdeactivated\n"+long+"\tunpublished\n", "")
	d.run("verify").expect(0, "0 problems", "")
}

func TestNoPrivateKeyLeavesTheKeyFolder(t *testing.T) {
	d := newDesk(t)
	p := d.with("DIDRESOLVER_LOG_LEVEL=debug", "DIDRESOLVER_KEY_DIR="+d.path("keys"))
	var seen string
	for _, method := range []string{"sidetree", "peer"} {
		id := p.created(method)
		for _, args := range [][]string{{"update", id, "--add-key=k"}, {"recover", id, "--dry-run"}, {"export"}} {
			o := p.run(args...)
			seen += o.stdout + o.stderr
		}
	}
	stored, _ := filepath.Glob(filepath.Join(d.dataDir(), "*"))
	keys, _ := filepath.Glob(d.path("keys/*/*.jwk"))
	for _, path := range stored {
		data, _ := os.ReadFile(path)
		seen += string(data)
	}
	ledger, _ := filepath.Glob(d.path("keys/ledger-*.jwk"))
	for _, path := range append(keys, ledger[0]) {
		text, _ := os.ReadFile(path)
		_, secret, _ := strings.Cut(string(text), `"d":"`)
		if secret, _, _ = strings.Cut(secret, `"`); strings.Contains(seen, secret) || len(keys) < 8 {
			t.Errorf("%s, of %d, is empty or has leaked", path, len(keys))
		}
	}
}
