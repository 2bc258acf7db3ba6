package rules

import (
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

type (
	chain = factomtest.Chain
	items = []factomtest.Item
)

func key(name string) factomtest.Key { return factomtest.NewKey(factomtest.Ed25519, name) }

func service(name string) factomtest.Item {
	return factomtest.Service(name, "https://example.com/"+name)
}

func create(listed ...factomtest.Item) *chain {
	return factomtest.Create(factomtest.Mainnet, "nonce", listed...)
}

// standard has three levels of management, and a key and a service with and without a requirement.
func standard() *chain {
	return create(
		key("cold").Manager(0), key("warm").Manager(1), key("hot").Manager(2),
		key("open").DIDKey(), key("guarded").DIDKey().With("priorityRequirement", 1),
		service("inbox"), service("vault").With("priorityRequirement", 0),
	)
}

// replay returns the verdict on the last entry too.
func replay(c *chain, compat bool) (h *History, last EntryVerdict) {
	h = NewHistory(wiretest.Chain(c.ChainName), compat)
	for _, entry := range c.Entries {
		last = h.Add(wiretest.Entry(entry))
	}
	return h, last
}

func latest(h *History) string { return string(h.State().Render("did", math.MaxInt)) }

// upTo replays the first entries of a chain.
func upTo(c *chain, count int, compat bool) *History {
	h, _ := replay(&chain{ChainName: c.ChainName, Entries: c.Entries[:count]}, compat)
	return h
}

// state is all that decides the document and who may change it.
func state(h *History) string {
	return fmt.Sprint(h.State(), h.priorityZeroKeys, h.itemsSize)
}

// wantVerdict checks that the last entry is applied if refusal is empty, and
// otherwise that it is refused in those words and changes nothing.
func wantVerdict(t *testing.T, c *chain, compat bool, refusal string) *History {
	t.Helper()
	before := upTo(c, len(c.Entries)-1, compat)
	h, verdict := replay(c, compat)
	switch {
	case refusal == "" && verdict.Err != nil:
		t.Fatalf("refused: %v", verdict.Err)
	case refusal == "":
		if got := h.Latest.EntryHash; got != factomtest.Hash(c.Entries[len(c.Entries)-1]) {
			t.Errorf("the last version is %s, and not the last entry", got)
		}
	case verdict.Err == nil || !strings.Contains(verdict.Err.Error(), refusal):
		t.Errorf("the refusal is %v, want %q", verdict.Err, refusal)
	case before.Versions > 0 && (state(h) != state(before) || len(h.used) > len(before.used)+1):
		t.Errorf("a refused entry changed\n%s\nto\n%s", state(before), state(h))
	}
	return h
}

// outline gives the latest version's lists by name, with a # before each reference.
func outline(t *testing.T, h *History) string {
	t.Helper()
	var document map[string]any
	if err := json.Unmarshal([]byte(latest(h)), &document); err != nil {
		t.Fatal(err)
	}
	var lists []string
	for _, name := range append(purposeNames(), "service") {
		entries, ok := document[name].([]any)
		for _, entry := range entries {
			if object, ok := entry.(map[string]any); ok {
				name += " " + strings.TrimPrefix(fmt.Sprint(object["id"]), "did#")
			} else {
				name += " " + strings.TrimPrefix(fmt.Sprint(entry), "did")
			}
		}
		if ok {
			lists = append(lists, name)
		}
	}
	return strings.Join(lists, "; ")
}
