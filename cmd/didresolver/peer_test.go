package main

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// A desk is a folder of keys and fragments, and the program that works on them.
type desk struct {
	program
	dir string
}

func newDesk(t *testing.T) desk { return desk{newProgram(t), t.TempDir()} }

func (d desk) path(name string) string { return filepath.Join(d.dir, name) }

func (d desk) write(name, text string) string {
	d.t.Helper()
	if err := os.WriteFile(d.path(name), []byte(text), 0o600); err != nil {
		d.t.Fatal(err)
	}
	return d.path(name)
}

// keygen returns the key's entry for a document. Its file has its id as its name.
func (d desk) keygen(id, keyType string) string {
	d.t.Helper()
	got := d.run("keygen", d.path(id), "--id", id, "--type", keyType)
	got.expect(0, `"id":"`+id+`"`, "did:key:z")
	return got.stdout
}

func (d desk) signDelta(args ...string) string {
	d.t.Helper()
	got := d.run(append([]string{"sign-delta"}, args...)...)
	got.expect(0, "\n", "")
	return strings.TrimSpace(got.stdout)
}

func TestKeygenKeepsTheSecret(t *testing.T) {
	d := newDesk(t)
	got := d.run("keygen", d.path("key"))
	got.expect(0, "Ed25519VerificationKey2018", "did:key:z6Mk")
	written, readErr := os.ReadFile(d.path("key"))
	info, err := os.Stat(d.path("key"))
	if err != nil || readErr != nil {
		t.Fatal(err, readErr)
	}
	if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the file's mode is %v", info.Mode())
	}
	key, err := readPrivateKey(d.path("key"))
	if err != nil || len(key.ID) != 8 || !strings.Contains(got.stdout, `"publicKeyBase58":"`+key.ID) || strings.Contains(got.stdout+got.stderr, `"d"`) {
		t.Errorf("the key %q, %v is printed as %s", key.ID, err, got.stdout)
	}
	d.run("keygen", d.path("key")).expect(1, "", "exists")
	if now, err := os.ReadFile(d.path("key")); err != nil || !bytes.Equal(now, written) {
		t.Errorf("the key was overwritten: %v", err)
	}
	d.run("keygen", d.path("other"), "--type", "dsa").expect(2, "", "ed25519")
}

func TestKeysOfEveryTypeSignOneDeltaInTurn(t *testing.T) {
	d := newDesk(t)
	entries := strings.Join([]string{d.keygen("a", "ed25519"), d.keygen("b", "secp256k1"), d.keygen("c", "rsa")}, ",")
	genesis := d.write("genesis", `{"publicKey": [`+entries+`], "authorization": {"rules": [
		{"id": "all", "grant": ["se_admin"], "when": {"all": [{"id": "a"}, {"id": "b"}, {"id": "c"}]}}]}}`)
	id := d.signDelta(genesis, "--key", d.path("a"), "--print", "did")
	d.reading(d.signDelta(genesis, "--key", d.path("b"), "--print", "archive")).run("import", "-").expect(0, "1 admitted", "")

	service := d.write("service", `{"service": [{"id": "#agent", "type": "Agent", "serviceEndpoint": "https://example.com/é?a&b"}]}`)
	begun := d.write("begun", d.signDelta(service, "--did", id, "--key", d.path("a")))
	finished := d.signDelta(begun, "--did", id, "--key", d.path("b"), "--key", d.path("c"), "--print", "archive")
	d.reading(finished).run("import", "-").expect(0, "1 admitted", "")
	d.run("resolve", id).expect(0, "#agent", "")
}

func TestDIDDoesNotDependOnHowTheGenesisWasSaved(t *testing.T) {
	d := newDesk(t)
	entry := d.keygen("a", "ed25519")
	plain := d.signDelta(d.write("plain", `{"publicKey":[`+entry+`]}`), "--key", d.path("a"), "--print", "did")
	edited := d.signDelta(d.write("edited", "\uFEFF{\r\n\t\"publicKey\": ["+entry+"]\r\n}\r\n"), "--key", d.path("a"), "--print", "did")
	if plain != edited {
		t.Errorf("got %s and %s", plain, edited)
	}
}

func TestSignDeltaStopsMistakes(t *testing.T) {
	d := newDesk(t)
	entry, other := d.keygen("a", "ed25519"), d.keygen("p", "p256")
	genesis := d.write("genesis", `{"publicKey":[`+entry+`]}`)
	id := d.signDelta(genesis, "--key", d.path("a"), "--print", "did")
	const service = `"service":[{"id":"s","type":"T","serviceEndpoint":"x"}]`
	for _, test := range []struct{ fragment, did, wantError string }{
		{`{` + service + `}`, "", "give --did"},
		{`{"deleted":["a"]}`, "", "give --did"},
		{`{"publicKey":[` + other + `]}`, "", "give --did"},
		{`{"publicKey":[` + other + `],` + service + `}`, id, "only one privilege"},
		{`{"services":[]}`, id, `unknown member "services"`},
		{`{"service":`, id, "not valid JSON"},
	} {
		d.run("sign-delta", d.write("fragment", test.fragment), "--key", d.path("a"), "--did", test.did).expect(1, "", test.wantError)
	}
	d.run("sign-delta", genesis, "--key", d.path("a"), "--did", "did:example:1").expect(5, "", "did:peer:1")
	d.run("sign-delta", genesis, "--key", d.path("p")).expect(1, "", "cannot be signed with ES256")
	d.run("sign-delta", genesis, "--key", d.write("public", entry)).expect(1, "", "not a private JWK")
	d.run("sign-delta", genesis).expect(2, "", "--key")
}

func TestPeerCommands(t *testing.T) {
	d := newDesk(t)
	created := d.run("create", "peer", "--add-service", "home=https://example.com")
	created.expect(0, "did:peer:1z", "admin-1")
	id := strings.TrimSpace(created.stdout)
	d.run("list").expect(0, id, "")
	d.run("update", id, "--add-key", "key-1").expect(5, "", "never uses an id again")
	d.run("update", id, "--remove-service", "home", "--dry-run").expect(0, `"change"`, "")
	d.run("update", id, "--remove-key", "admin-1", "--add-key", "admin-2,type=secp256k1").expect(0, id, "admin-2")
	d.run("resolve", id).expect(0, "#home", "")
	d.run("recover", id).expect(6, "", "key_admin")

	// The key folder serves by hand too.
	admin, err := filepath.Glob(filepath.Join(d.dataDir(), "keys", "did_peer_*", "management-admin-2-*.jwk"))
	if err != nil || len(admin) != 1 {
		t.Fatalf("found %v, %v", admin, err)
	}
	byHand := d.signDelta(d.write("fragment", `{"deleted": ["home"]}`), "--did", id, "--key", admin[0])
	if err := os.Rename(admin[0], d.path("offline")); err != nil {
		t.Fatal(err)
	}
	d.run("deactivate", id, "--yes").expect(1, "", "#admin-2")
	d.run("update", id, "--patch", d.write("delta", byHand)).expect(0, id, "")
	d.run("deactivate", id, "--yes", "--key", d.path("offline")).expect(0, id, "")
	d.run("update", id, "--add-key", "late").expect(4, "", "deactivated")
}

func (d desk) dataDir() (dir string) {
	for _, variable := range d.env {
		if value, ok := strings.CutPrefix(variable, variablePrefix+"DATA_DIR="); ok {
			dir = value
		}
	}
	return dir
}
