//go:build published

package factomd

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

// The replies that others recorded are not ours to ship.
func TestRecordedReplies(t *testing.T) {
	text, err := os.ReadFile("../../../../shared/public/factom-wire/factomd-replies.json")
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
