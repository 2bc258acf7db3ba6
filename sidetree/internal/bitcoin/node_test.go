package bitcoin

import (
	"errors"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/btcsuite/btcd/wire/v2"

	"github.com/didresolver/didresolver/internal/method/nodehttp"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/ledger"
)

type object = map[string]any

func newNode(t *testing.T, config Config) *Node {
	t.Helper()
	var err error
	if config.Chain, err = ParseChain("simnet"); err != nil {
		t.Fatal(err)
	}
	config.Prefix, config.WithFees = "ion:", true
	node, err := New(config)
	if err != nil {
		t.Fatal(err)
	}
	node.rpc.backoff = 0
	t.Cleanup(node.Close)
	return node
}

func startNode(t *testing.T, chain *bitcointest.Chain) (*bitcointest.Core, *Node) {
	t.Helper()
	core := bitcointest.NewCore(t, chain, nil)
	return core, newNode(t, Config{URL: core.URL})
}

// answering has one method give a result, and the others the truth.
func answering(method string, result any) func(bitcointest.Call, any) any {
	return func(call bitcointest.Call, honest any) any {
		if call.Method == method {
			return result
		}
		return honest
	}
}

func raw(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body))
	}
}

func isUnfit(err error, words string) bool {
	nodeErr, ok := errors.AsType[ledger.NodeError](err)
	return ok && strings.Contains(nodeErr.Error(), words)
}

// withAnchors returns a chain whose block 111 has two anchors, and a third of another network.
func withAnchors() *bitcointest.Chain {
	chain := bitcointest.NewChain(110)
	chain.Anchor("a", 1000, "ion:1.first")
	chain.Anchor("b", 20, "sidetree:1.other")
	chain.Anchor("c", 3, "ion:junk")
	chain.Mine(1)
	return chain
}

func TestBlock(t *testing.T) {
	chain := withAnchors()
	core, node := startNode(t, chain)
	want := ledger.Block{
		Height: 111, Hash: hashOf(chain.Blocks[111].BlockHash()), Previous: hashOf(chain.Blocks[110].BlockHash()),
		Time: bitcointest.BlockTime(111), Fees: 1023, Transactions: 7, Anchors: []ledger.Transaction{
			{Index: 2, AnchorString: "1.first", Writer: bitcointest.Writer("a").ID(), FeePaid: 1000},
			{Index: 6, AnchorString: "junk", Writer: bitcointest.Writer("c").ID(), FeePaid: 3},
		},
	}
	if got, err := node.Block(t.Context(), 111); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}

	core.Edit(answering("getrawtransaction", bitcointest.Refusal{Code: -5, Message: "Use -txindex"}))
	if got, err := node.Block(t.Context(), 111); err == nil {
		t.Errorf("without an index: got %+v", got)
	}
	node.config.WithFees, want.Anchors = false, []ledger.Transaction{{Index: 2, AnchorString: "1.first"}, {Index: 6, AnchorString: "junk"}}
	if got, err := node.Block(t.Context(), 111); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("without fee rules: got %+v, %v", got, err)
	}
}

func TestLyingNode(t *testing.T) {
	chain := withAnchors()
	core, node := startNode(t, chain)
	block := chain.Blocks[111]
	holding := func(transactions ...*wire.MsgTx) string {
		return bitcointest.Hex(&wire.MsgBlock{Header: block.Header, Transactions: transactions})
	}
	all, richer := block.Transactions, block.Transactions[1].Copy()
	richer.TxOut[0].Value++
	for name, test := range map[string]struct{ method, result, want string }{
		"another block":       {"getblock", bitcointest.Hex(chain.Blocks[110]), "does not match its hash"},
		"an anchor left out":  {"getblock", holding(all[:6]...), "do not match its header"},
		"another order":       {"getblock", holding(slices.Concat(all[:1], all[5:], all[1:5])...), "do not match its header"},
		"the last one twice":  {"getblock", holding(append(slices.Clone(all), all[6])...), "do not match its header"},
		"no transaction":      {"getblock", holding(), "do not match its header"},
		"half a block":        {"getblock", holding(all...)[:400], "cannot be decoded"},
		"a larger fee":        {"getrawtransaction", bitcointest.Hex(richer), "does not match its id"},
		"half of a hash":      {"getblockhash", "00ff", "not the JSON-RPC expected"},
		"a word for its data": {"getrawtransaction", "pruned", "cannot be decoded"},
	} {
		core.Edit(answering(test.method, test.result))
		if _, err := node.Block(t.Context(), 111); err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestTip(t *testing.T) {
	core, node := startNode(t, bitcointest.NewChain(5))
	now, old := time.Now().Unix(), time.Now().Add(-2*maxTipAge).Unix()
	for name, test := range map[string]struct {
		info             object
		isPublic, behind bool
	}{
		"current":                       {object{"mediantime": now}, true, false},
		"with headers ahead":            {object{"headers": 6}, false, true},
		"loading":                       {object{"initialblockdownload": true, "mediantime": now}, true, true},
		"on a private chain that rests": {object{"initialblockdownload": true, "mediantime": old}, false, false},
		"btcd, current":                 {object{"initialblockdownload": nil, "mediantime": now}, true, false},
		"btcd, with an old tip":         {object{"initialblockdownload": nil, "mediantime": old}, true, true},
	} {
		core.Edit(func(call bitcointest.Call, honest any) any {
			if info, ok := honest.(object); ok && call.Method == "getblockchaininfo" {
				maps.Copy(info, test.info)
			}
			return honest
		})
		node.config.Chain.isPublic = test.isPublic
		if tip, err := node.Tip(t.Context()); err != nil || tip != (ledger.Tip{Height: 5, Behind: test.behind}) {
			t.Errorf("%s: got %+v, %v", name, tip, err)
		}
	}
}

// failures are the ways in which a call can fail without saying anything of the chain.
var failures = map[string]any{
	"warming up":        bitcointest.Refusal{Code: -28, Message: "Loading block index…"},
	"unknown method":    bitcointest.Refusal{Code: -32601, Message: "Method not found"},
	"btcd's error":      raw(http.StatusOK, `{"result":null,"error":{"code":-32603,"message":"not in the main chain"}}`),
	"a full queue":      bitcointest.Busy(),
	"a proxy's page":    raw(http.StatusNotFound, "<html>Not Found</html>"),
	"a redirect":        raw(http.StatusTemporaryRedirect, ""),
	"no result":         nil,
	"an empty object":   object{},
	"a reply cut off":   raw(http.StatusOK, `{"result":"00`),
	"a lost connection": http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }),
}

func TestTipFails(t *testing.T) {
	core, node := startNode(t, bitcointest.NewChain(5))
	for _, method := range []string{"getblockhash", "getblockchaininfo", "getblock", "getrawtransaction"} {
		for name, result := range failures {
			core.Edit(answering(method, result))
			if tip, err := node.Tip(t.Context()); err == nil {
				t.Errorf("%s, %s: got %+v, %v", method, name, tip, err)
			}
		}
	}
}

func TestUnfitNode(t *testing.T) {
	core, node := startNode(t, bitcointest.NewChain(5))
	if _, err := node.Tip(t.Context()); err != nil {
		t.Fatal(err)
	}
	core.Edit(answering("getblockhash", "000000000019d6689c085ae165831e934ff763ae46a2a6c172b3f1b60a8ce26f"))
	if _, err := node.Tip(t.Context()); !isUnfit(err, "is on the chain mainnet, but this network is set to simnet") {
		t.Errorf("got %v", err)
	}
	// The index was there at first, but the node has been restarted since.
	core.Edit(answering("getrawtransaction", bitcointest.Refusal{Code: -5, Message: "Use -txindex"}))
	if _, err := node.Tip(t.Context()); !isUnfit(err, "txindex=1") {
		t.Errorf("got %v", err)
	}
}

func TestCredentials(t *testing.T) {
	var secret atomic.Value
	secret.Store("first/secret")
	core := bitcointest.NewCore(t, bitcointest.NewChain(1), func(user, password string) bool {
		return user == "__cookie__" && password == secret.Load()
	})
	byPassword := newNode(t, Config{URL: strings.Replace(core.URL, "//", "//__cookie__:first%2Fsecret@", 1)})
	if _, err := byPassword.Tip(t.Context()); err != nil {
		t.Error(err)
	}

	path := filepath.Join(t.TempDir(), ".cookie")
	byCookie := newNode(t, Config{URL: core.URL, CookieFile: path})
	if _, err := byCookie.Tip(t.Context()); !isUnfit(err, "cookie file cannot be read") {
		t.Errorf("got %v", err)
	}
	secret.Store("second-secret")
	for _, test := range []struct{ cookie, problem string }{
		{"second-secret", "cookie file cannot be read"},
		{"__cookie__:first/secret", "refuses the credentials"},
		{"__cookie__:second-secret", ""},
		{"\uFEFF__cookie__:second-secret\r\n", ""},
	} {
		if err := os.WriteFile(path, []byte(test.cookie), 0o600); err != nil {
			t.Fatal(err)
		}
		_, err := byCookie.Tip(t.Context())
		if (err == nil) != (test.problem == "") || err != nil && (!isUnfit(err, test.problem) || strings.Contains(err.Error(), "secret")) {
			t.Errorf("%q: got %v", test.cookie, err)
		}
	}
}

func FuzzReply(f *testing.F) {
	chain := withAnchors()
	block, tx := chain.Blocks[111], chain.Blocks[111].Transactions[2]
	f.Add(uint16(200), []byte(`{"result":"`+bitcointest.Hex(block)+`","error":null,"id":1}`))
	f.Add(uint16(200), []byte(`{"result":"`+bitcointest.Hex(tx)+`"}`))
	f.Add(uint16(500), []byte(`{"result":null,"error":{"code":-5,"message":"No such transaction"}}`))
	f.Fuzz(func(t *testing.T, status uint16, body []byte) {
		text, err := parseReply[string](nodehttp.Reply{Status: int(status), Body: body})
		if err != nil {
			return
		}
		if status != http.StatusOK {
			t.Errorf("HTTP %d gives a result", status)
		}
		if got, err := decodeBlock(text, hashOf(block.BlockHash())); err == nil && !slices.EqualFunc(got.Transactions, block.Transactions,
			func(a, b *wire.MsgTx) bool { return a.TxHash() == b.TxHash() }) {
			t.Error("another block passes for the one asked for")
		}
		if got, err := decodeTransaction(text, tx.TxHash()); err == nil && !reflect.DeepEqual(got.TxOut, tx.TxOut) {
			t.Error("another transaction passes for the one asked for")
		}
	})
}
