package factomtest

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"io"
	"net/http"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

type rpcError struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
	Data    any    `json:"data,omitempty"`
}

type rpcReply struct {
	Version string    `json:"jsonrpc"`
	ID      any       `json:"id"`
	Error   *rpcError `json:"error,omitempty"`
	Result  any       `json:"result,omitempty"`
}

func (n *Node) serve(w http.ResponseWriter, r *http.Request) {
	user, password, _ := r.BasicAuth()
	if n.config.User != "" && (user != n.config.User || password != n.config.Password) {
		w.Header().Set("WWW-Authenticate", `Basic realm="factomd RPC"`)
		http.Error(w, "401 Unauthorized.", http.StatusUnauthorized)
		return
	}
	body, _ := io.ReadAll(r.Body) // What is cut short does not parse.
	var intercept func(http.ResponseWriter, *http.Request) bool
	if n.locked(func() { intercept = n.intercept }); intercept != nil && intercept(w, r) {
		return
	}
	reply := rpcReply{Version: "2.0"}
	var call Call
	var params map[string]string
	if reply.ID, call, params, reply.Error = parseCall(body); reply.Error == nil {
		if !n.admit(r.Context(), call) {
			panic(http.ErrAbortHandler)
		}
		n.locked(func() { reply.Result, reply.Error = n.respond(call, params) })
	}
	w.Header().Set("Content-Type", "application/json")
	if reply.Error != nil {
		w.WriteHeader(http.StatusBadRequest)
	}
	_, _ = w.Write(must(json.Marshal(reply))) // The caller may have given up.
}

func parseCall(body []byte) (id any, call Call, params map[string]string, failure *rpcError) {
	var request struct {
		JSONRPC, Method string
		ID              any
		Params          map[string]string
	}
	if json.Unmarshal(body, &request) != nil || request.JSONRPC != "2.0" {
		return nil, call, nil, &rpcError{Code: -32600, Message: "Invalid Request"}
	}
	call.Method = request.Method
	param, hasParam := map[string]string{
		"chain-head": "chainid", "directory-block": "keymr", "entry-block": "keymr",
		"entry": "hash", "raw-data": "hash", "ack": "hash",
	}[call.Method]
	if hasParam && call.Hash.UnmarshalText([]byte(request.Params[param])) != nil {
		failure = &rpcError{Code: -32602, Message: "Invalid params"}
	}
	return request.ID, call, request.Params, failure
}

// admit waits out the stalls, and reports whether the call is to be answered.
func (n *Node) admit(ctx context.Context, call Call) (isUp bool) {
	var stalls []*Stall
	n.locked(func() { n.calls, stalls, isUp = append(n.calls, call), n.stalls, !n.down })
	for _, s := range stalls {
		if s.call != call && s.call != (Call{Method: call.Method}) {
			continue
		}
		s.reach()
		select {
		case <-s.released:
		case <-ctx.Done():
			return false
		case <-n.closed:
			return false
		}
	}
	return isUp
}

func (n *Node) respond(call Call, params map[string]string) (any, *rpcError) {
	switch call.Method {
	case n.hidden:
		return nil, &rpcError{Code: -32601, Message: "Method not found"}
	case "pending-entries":
		return n.pendingEntries(), nil
	}
	result, failure := n.answer(call, params)
	if failure != nil {
		return nil, failure
	}
	if n.lie != nil {
		n.lie(call, result)
	}
	return result, nil
}

func (n *Node) answer(call Call, params map[string]string) (map[string]any, *rpcError) {
	block, isBlock := n.blocks[call.Hash]
	entry, isEntry := n.entries[call.Hash]
	if !isEntry {
		entry, isEntry = n.openEntry(call.Hash)
	}
	switch method := call.Method; {
	case method == "heights":
		return n.heights(), nil
	case method == "directory-block-head":
		return map[string]any{"keymr": n.tip().String()}, nil
	case method == "directory-block":
		return n.directoryBlock(call.Hash)
	case method == "chain-head":
		return n.chainHead(call.Hash)
	case method == "entry-block" && isBlock:
		return describe(block), nil
	case method == "entry" && isEntry:
		return map[string]any{
			"chainid": entry.Chain.ID.String(), "content": hex.EncodeToString(entry.Content),
			"extids": hexList(entry.ExtIDs),
		}, nil
	case method == "raw-data" && isBlock:
		return map[string]any{"data": hex.EncodeToString(block.Raw())}, nil
	case method == "raw-data" && isEntry:
		return map[string]any{"data": hex.EncodeToString(rawEntry(entry))}, nil
	case method == "entry-block", method == "entry", method == "raw-data":
		return nil, &rpcError{Code: -32008, Message: "Object not found"}
	default:
		return n.answerWriter(call, params)
	}
}

func (n *Node) heights() map[string]any {
	leader := n.height + 1
	if n.behind {
		leader += 1000
	}
	return map[string]any{"directoryblockheight": n.height, "leaderheight": leader,
		"entryblockheight": n.height, "entryheight": n.height}
}

// tip returns a made-up KeyMR for the newest directory block that is saved, which is the one before the open one.
func (n *Node) tip() evidence.Hash {
	const blockTime = 10 * time.Minute
	began := n.tipTime
	if began.IsZero() {
		began = time.Now().Truncate(blockTime).Add(-blockTime)
	}
	keyMR := evidence.Hash(sha256.Sum256([]byte(began.String())))
	n.tips[keyMR] = began
	return keyMR
}

func (n *Node) directoryBlock(keyMR evidence.Hash) (map[string]any, *rpcError) {
	began, ok := n.tips[keyMR]
	if !ok {
		return nil, &rpcError{Code: -32008, Message: "Block not found"}
	}
	return map[string]any{"entryblocklist": []any{}, "header": map[string]any{
		"prevblockkeymr": evidence.Hash{}.String(), "sequencenumber": n.height, "timestamp": began.Unix(),
	}}, nil
}

func (n *Node) chainHead(chainID evidence.Hash) (map[string]any, *rpcError) {
	result := map[string]any{"chainhead": "", "chaininprocesslist": n.pending[chainID]}
	if head, ok := n.heads[chainID]; ok {
		result["chainhead"] = head.String()
	} else if !n.pending[chainID] {
		return nil, &rpcError{Code: -32009, Message: "Missing Chain Head"}
	}
	return result, nil
}

func describe(block Block) map[string]any {
	var list []any
	for _, entry := range block.Entries {
		list = append(list, map[string]any{
			"entryhash": Hash(entry).String(), "timestamp": block.Start.Unix() + 60*int64(block.minuteOf(entry)),
		})
	}
	return map[string]any{"entrylist": list, "header": map[string]any{
		"blocksequencenumber": block.Sequence, "chainid": block.ChainID.String(), "prevkeymr": block.PrevKeyMR.String(),
		"timestamp": block.Start.Unix(), "dbheight": block.Height,
	}}
}
