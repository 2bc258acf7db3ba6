package bitcointest

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"github.com/btcsuite/btcd/wire/v2"
)

// A Call is one request to a [Core].
type Call struct {
	Method string
	Params []any
}

// A Refusal is a JSON-RPC error.
type Refusal struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

// Busy is the reply of a Core whose work queue is full, for [Core.Edit].
func Busy() http.HandlerFunc {
	return Status(http.StatusServiceUnavailable, "Work queue depth exceeded")
}

// Forbidden is the reply to an address outside rpcallowip, and to a method outside rpcwhitelist.
func Forbidden() http.HandlerFunc { return Status(http.StatusForbidden, "") }

// Status is a reply of the HTTP server, which holds no JSON.
func Status(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/html; charset=ISO-8859-1")
		w.WriteHeader(status)
		_, _ = w.Write([]byte(body)) // The client may have given up.
	}
}

// A Condition is what keeps a [Core] from answering in full. The zero value is nothing.
type Condition struct {
	IsWarmingUp bool
	// PrunedBelow is the first block that is held. A node that prunes has no index.
	PrunedBelow         int
	NoIndex, IsIndexing bool
	// MempoolMinRate is what a full mempool asks, and EstimatedRate what the node advises, in satoshis for a byte.
	MempoolMinRate, EstimatedRate int64
}

// A Core answers on loopback the way that Bitcoin Core's source says it does.
type Core struct {
	URL string

	mu sync.Mutex
	// branches holds every chain that was adopted. The last is the best.
	branches  [][]*wire.MsgBlock
	edit      func(Call, any) any
	condition Condition

	mempool, accepted []Pooled
}

// NewCore serves a chain until the test ends. It takes the credentials that accept does.
func NewCore(t testing.TB, chain *Chain, accept func(user, password string) bool) *Core {
	c := &Core{}
	c.Adopt(chain)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call Call
		if user, password, _ := r.BasicAuth(); accept != nil && !accept(user, password) {
			w.Header().Set("WWW-Authenticate", `Basic realm="jsonrpc"`)
			w.WriteHeader(http.StatusUnauthorized)
		} else if json.NewDecoder(r.Body).Decode(&call) != nil {
			reply(w, Refusal{-32700, "Parse error"})
		} else {
			reply(w, c.answer(call))
		}
	}))
	t.Cleanup(server.Close)
	c.URL = server.URL
	return c
}

// Adopt makes a chain the best one. The blocks that it replaces stay known, as stale.
func (c *Core) Adopt(chain *Chain) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.branches = append(c.branches, slices.Clone(chain.Blocks))
	if len(c.mempool) > 0 {
		unspent := coinsOf(chain.Blocks)
		c.mempool = slices.DeleteFunc(c.mempool, func(tx Pooled) bool {
			_, refusal := unspent.check(tx.MsgTx, len(chain.Blocks))
			return refusal != nil
		})
	}
}

// Set replaces the node's condition.
func (c *Core) Set(condition Condition) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.condition = condition
}

// Edit has each honest result, or [Refusal], replaced by what edit returns. An
// [http.HandlerFunc] writes the whole reply itself, and is given no request.
func (c *Core) Edit(edit func(call Call, honest any) any) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.edit = edit
}

func reply(w http.ResponseWriter, result any) {
	body := map[string]any{"result": result, "error": nil, "id": 1}
	switch result := result.(type) {
	case http.HandlerFunc:
		result(w, nil)
		return
	case Refusal:
		body["result"], body["error"] = nil, result
		if result.Code == -32601 {
			w.WriteHeader(http.StatusNotFound)
		} else {
			w.WriteHeader(http.StatusInternalServerError)
		}
	}
	_ = json.NewEncoder(w).Encode(body) // The client may have given up.
}

func (c *Core) answer(call Call) any {
	c.mu.Lock()
	view, edit := view{c.branches, c.condition}, c.edit
	var honest any
	if call.Method == "sendrawtransaction" && !view.IsWarmingUp {
		text, _ := call.Params[0].(string)
		honest = c.accept(text)
	}
	c.mu.Unlock()
	if honest == nil {
		honest = view.answer(call)
	}
	if edit != nil {
		return edit(call, honest)
	}
	return honest
}

type view struct {
	branches [][]*wire.MsgBlock
	Condition
}

func (v view) answer(call Call) any {
	if v.IsWarmingUp {
		return Refusal{-28, "Loading block index…"}
	}
	best := v.branches[len(v.branches)-1]
	switch tip := len(best) - 1; call.Method {
	case "getblockchaininfo":
		return map[string]any{
			"blocks": tip, "headers": tip, "bestblockhash": best[tip].BlockHash().String(),
			"mediantime": best[tip].Header.Timestamp.Unix(), "initialblockdownload": false, "warnings": []string{},
			"pruned": v.PrunedBelow > 0,
		}
	case "getblockhash":
		if height, _ := call.Params[0].(float64); height >= 0 && int(height) <= tip {
			return best[int(height)].BlockHash().String()
		}
		return Refusal{-8, "Block height out of range"}
	case "getblock", "getblockheader":
		return v.block(call)
	case "getrawtransaction":
		return v.transaction(call)
	case "estimatesmartfee":
		if v.EstimatedRate == 0 {
			return map[string]any{"errors": []string{"Insufficient data or no feerate found"}, "blocks": 0}
		}
		return map[string]any{"feerate": float64(v.EstimatedRate) / 1e5, "blocks": call.Params[0]}
	default:
		return Refusal{-32601, "Method not found"}
	}
}

func (v view) block(call Call) any {
	for age, blocks := range slices.Backward(v.branches) {
		height := slices.IndexFunc(blocks,
			func(b *wire.MsgBlock) bool { return b.BlockHash().String() == call.Params[0] })
		if height < 0 {
			continue
		}
		if call.Method == "getblock" && height < v.PrunedBelow {
			return Refusal{-1, "Block not available (pruned data)"}
		}
		if call.Method == "getblock" && call.Params[1] == 0.0 {
			return Hex(blocks[height])
		}
		var ids []string
		for _, tx := range blocks[height].Transactions {
			ids = append(ids, tx.TxID())
		}
		if age < len(v.branches)-1 {
			return map[string]any{"height": height, "confirmations": -1, "tx": ids}
		}
		return map[string]any{"height": height, "confirmations": len(blocks) - height, "tx": ids}
	}
	return Refusal{-5, "Block not found"}
}

func (v view) transaction(call Call) any {
	const hint = " Use gettransaction for wallet transactions."
	if v.NoIndex || v.PrunedBelow > 0 {
		return Refusal{-5, "No such mempool transaction. " +
			"Use -txindex or provide a block hash to enable blockchain transaction queries." + hint}
	}
	if v.IsIndexing {
		return Refusal{-5, "No such mempool transaction. " +
			"Blockchain transactions are still in the process of being indexed." + hint}
	}
	for _, blocks := range slices.Backward(v.branches) {
		for _, block := range blocks[1:] {
			i := slices.IndexFunc(block.Transactions, func(tx *wire.MsgTx) bool { return tx.TxID() == call.Params[0] })
			if i >= 0 && call.Params[1] == 0.0 {
				return Hex(block.Transactions[i])
			} else if i >= 0 {
				return map[string]any{"hex": Hex(block.Transactions[i]), "blockhash": block.BlockHash().String()}
			}
		}
	}
	return Refusal{-5, "No such mempool or blockchain transaction." + hint}
}
