package factomd

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

// canned answers each method with a fixed body, and opens no connection.
type canned map[string]string

func (c canned) RoundTrip(r *http.Request) (*http.Response, error) {
	var request struct{ Method string }
	err := errors.Join(json.NewDecoder(r.Body).Decode(&request), r.Body.Close())
	reply := httptest.NewRecorder()
	_, _ = reply.WriteString(c[request.Method])
	return reply.Result(), err
}

func (c canned) client(t testing.TB) *Client {
	client := clientOf(t, "http://127.0.0.1")
	client.http.Transport = c
	return client
}

func FuzzReplies(f *testing.F) {
	chain := factomtest.NewChain(factomtest.Mainnet, factomtest.NewEntry("b", "a"))
	block, hash := factomtest.Blocks(chain.Entries)[0], factomtest.Hash(chain.Entries[0])
	raw := fmt.Sprintf(`{"result":{"data":"%x"}}`, block.Raw())
	f.Add(raw)
	f.Add(`{"result":{"extids":["61"],"content":"62"}}`)
	f.Add(fmt.Sprintf(`{"result":{"header":{"timestamp":600},"entrylist":[{"entryhash":"%s"}]}}`, hash))
	f.Add(fmt.Sprintf(`{"result":{"chainhead":"%s"}}`, block.KeyMR()))
	f.Add(failing("-32009"))
	f.Fuzz(func(t *testing.T, body string) {
		for _, rawData := range []string{raw, body} {
			c := canned{"chain-head": body, "entry": body, "entry-block": body, "raw-data": rawData}.client(t)
			if got, _, err := c.Block(t.Context(), block.KeyMR()); err == nil && string(got.Raw) != string(block.Raw()) {
				t.Errorf("%x passed for the block", got.Raw)
			}
			if got, err := c.Entry(t.Context(), wiretest.Chain(chain.ChainName), hash); err == nil && factomtest.Hash(wiretest.Written(got)) != hash {
				t.Errorf("%+v passed for the entry", got)
			}
			if _, err := c.Head(t.Context(), chain.ID); (err == nil || errors.Is(err, ErrNoChain)) && !json.Valid([]byte(body)) {
				t.Errorf("what is not JSON got %v", err)
			}
		}
	})
}
