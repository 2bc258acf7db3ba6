package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// payingProgram has all the settings of a writer on Bitcoin, whose nodes must not be called.
func payingProgram(t *testing.T) program {
	node := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("a node is called") }))
	t.Cleanup(node.Close)
	p, key := newProgram(t), filepath.Join(t.TempDir(), "wallet.jwk")
	p.run("keygen", "--type", "secp256k1", key).expect(0, "Secp256k1", "Wrote")
	return p.with("DIDRESOLVER_WRITER=ion", "DIDRESOLVER_ION_BITCOIN_URL="+node.URL, "DIDRESOLVER_IPFS_API_URL="+node.URL,
		"DIDRESOLVER_WRITER_KEY_FILE="+key, "DIDRESOLVER_WRITER_MAX_FEE=5000", "DIDRESOLVER_WRITER_MAX_DAILY_FEE=90000")
}

func TestWalletPrintsTheAddressAlone(t *testing.T) {
	t.Parallel()
	p := payingProgram(t)
	first := p.run("wallet")
	if first.expect(0, "1", "is not known until"); !regexp.MustCompile(`^1\w{25,33}\n$`).MatchString(first.stdout) {
		t.Errorf("got %q", first.stdout)
	}
	p.run("wallet", "--search-from", "700000").expect(0, first.stdout, "Balance: 0 satoshis, as of block 699999")
	p.run("wallet", "--search-from=-1").expect(5, "", "not the height of a block")
	p.run("create", "ion").expect(0, "did:ion:", "queue")
	p.run("wallet").expect(0, first.stdout, "Fees in the last 24 hours: 0 of at most 90000")
}

func TestSpendingIsNeverADefault(t *testing.T) {
	t.Parallel()
	p, dir := payingProgram(t), t.TempDir()
	other, broken := filepath.Join(dir, "other.jwk"), filepath.Join(dir, "broken.jwk")
	p.run("keygen", other).expect(0, "Ed25519", "Wrote")
	if err := os.WriteFile(broken, []byte("a secret in another format"), 0o600); err != nil {
		t.Fatal(err)
	}
	for settings, want := range map[string]string{
		"WRITER=":                                   "only a writer on Bitcoin has a wallet",
		"WRITER=sidetree":                           "DIDRESOLVER_SIDETREE_BITCOIN_URL is needed too",
		"WRITER_KEY_FILE=":                          "WRITER_KEY_FILE: anchoring on Bitcoin spends money",
		"WRITER_KEY_FILE=" + other:                  "not a secp256k1 key",
		"WRITER_KEY_FILE=" + broken:                 "not a private JWK",
		"WRITER_MAX_FEE=":                           "WRITER_MAX_FEE: anchoring",
		"WRITER_MAX_DAILY_FEE=-1":                   "WRITER_MAX_DAILY_FEE: anchoring",
		"WRITER_LOCK_AMOUNT=-1":                     "cannot be locked",
		"WRITER_LOCK_AMOUNT=9000;ION_FEE_RULES=off": "a lock is of no use",
		"WRITER_LOCK_AMOUNT=9000;ION_FEE_RULES=initial=1,window=1,fluctuation=0,lock=16": "last 16 blocks",
		"IPFS_API_URL=;IPFS_GATEWAY_URL=http://127.0.0.1:1":                              "a gateway takes no files",
		"ION_ANCHOR_PREFIX=" + strings.Repeat("x", 29):                                   "more than 28 bytes",
	} {
		result := p.with(strings.Split(variablePrefix+strings.ReplaceAll(settings, ";", ";"+variablePrefix), ";")...).run("wallet")
		if result.expect(2, "", want); strings.Contains(result.stderr, "a secret") {
			t.Errorf("the key file is quoted: %s", result.stderr)
		}
	}
}
