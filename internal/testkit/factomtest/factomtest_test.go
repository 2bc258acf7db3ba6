package factomtest

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

func TestSameSeedsGiveTheSameArchive(t *testing.T) {
	write := func() *Chain {
		ed, k1, rsa := NewKey(Ed25519, "a"), NewKey(Secp256k1, "b"), NewKey(RSA, "c")
		c := Create(Testnet, "seed", ed.Manager(0), k1.Manager(1), rsa.Manager(2))
		c.Update(k1, Service("s", "https://example.com"))
		c.Upgrade(rsa, "1.0.0")
		c.Append(Entry{})
		c.Deactivate(ed)
		return c
	}
	read, err := ReadArchive(write().Archive())
	if again := write().Archive(); err != nil || !bytes.Equal(Archive(read...), again) {
		t.Errorf("read back %s, %v\nwant %s", Archive(read...), err, again)
	}
}

func TestNodeFailsAsFactomdDoes(t *testing.T) {
	node := StartNode(NodeConfig{})
	defer node.Close()
	call := func(method, param, value string) string {
		return `{"jsonrpc":"2.0","id":7,"method":"` + method + `","params":{"` + param + `":"` + value + `"}}`
	}
	unknown := evidence.Hash{1}.String()
	for body, want := range map[string]string{
		call("chain-head", "chainid", unknown): `"id":7,"error":{"code":-32009`,
		call("entry-block", "keymr", unknown):  `"id":7,"error":{"code":-32008`,
		call("entry", "hash", "00"):            `"id":7,"error":{"code":-32602`,
		call("entries", "hash", unknown):       `"id":7,"error":{"code":-32601`,
		"[" + call("heights", "a", "b") + "]":  `"id":null,"error":{"code":-32600`,
	} {
		reply, err := node.server.Client().Do(must(http.NewRequestWithContext(t.Context(), http.MethodPost, node.URL(), strings.NewReader(body))))
		if err != nil {
			t.Fatal(err)
		}
		text := string(must(io.ReadAll(reply.Body)))
		if err := reply.Body.Close(); err != nil || reply.StatusCode != http.StatusBadRequest || !strings.Contains(text, want) {
			t.Errorf("%s: got %d %s, want %s", body, reply.StatusCode, text, want)
		}
	}
}
