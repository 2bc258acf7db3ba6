package factomd

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"os"
	"testing"
	"time"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/method/evidence"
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

// The replies that others recorded are not ours to ship.
func TestRecordedReplies(t *testing.T) {
	text, err := os.ReadFile("../../../../shared/public/factom-wire/factomd-replies.json")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("the recorded data is not beside this checkout")
	}
	var recorded []struct {
		Network, Method string
		Params          struct{ ChainID, KeyMR, Hash evidence.Hash }
		Result          json.RawMessage
	}
	if err := errors.Join(err, json.Unmarshal(text, &recorded)); err != nil {
		t.Fatal(err)
	}
	replies, chain := canned{}, wire.Chain{}
	var keyMR, hash evidence.Hash
	for _, r := range recorded {
		if r.Network != "private" { // Only those are all of one chain.
			continue
		}
		replies[r.Method] = `{"result":` + string(r.Result) + `}`
		switch r.Method {
		case "chain-head":
			chain.ID = r.Params.ChainID
		case "entry-block":
			keyMR = r.Params.KeyMR
		case "entry":
			hash = r.Params.Hash
		}
	}
	c := replies.client(t)
	_, headErr := c.Head(t.Context(), chain.ID)
	entry, err := c.Entry(t.Context(), chain, hash)
	var described struct {
		Result struct {
			Header    struct{ DBHeight, Timestamp int64 }
			EntryList []struct{ Timestamp int64 }
		}
	}
	if err := errors.Join(headErr, err, json.Unmarshal([]byte(replies["entry-block"]), &described)); err != nil {
		t.Fatal(err)
	}
	// The block's bytes were not recorded. The stand-in's must give the recorded KeyMR.
	entry.Position, entry.Time = evidence.At(described.Result.Header.DBHeight, 0), time.Unix(described.Result.EntryList[0].Timestamp, 0)
	start := time.Unix(described.Result.Header.Timestamp, 0)
	rebuilt := factomtest.Block{ChainID: chain.ID, Height: entry.Position.Height(), Start: start, Entries: []factomtest.Entry{wiretest.Written(entry)}}
	replies["raw-data"] = fmt.Sprintf(`{"result":{"data":"%x"}}`, rebuilt.Raw())
	if block, _, err := c.Block(t.Context(), keyMR); err != nil || !block.Time.Equal(start) {
		t.Errorf("got a block of %v, %v", block.Time, err)
	}
}
