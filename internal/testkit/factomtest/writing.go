package factomtest

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// commitWindow is how far a commit's time may be from the node's, and how long it waits for its entry.
const commitWindow = time.Hour

// An openBlock holds what was sent to a node and is not in a block yet. As factomd does, the node answers any
// well-formed commit or reveal with success. It then drops one that is stale or repeated, and holds one that lacks
// its credits, its commit or its chain.
type openBlock struct {
	balances map[string]int
	// seen has the commits that were ever accepted, and paid those whose entries are not revealed yet.
	seen        map[evidence.Hash]bool
	paid        map[evidence.Hash]commit
	heldCommits []commit
	heldEntries []Entry
	// commits and entries are those that were accepted since the last block.
	commits []commit
	entries []Entry
	skew    time.Duration
}

// SetClock puts the clock that judges commits ahead of the true time, or behind it.
func (n *Node) SetClock(skew time.Duration) { n.locked(func() { n.open.skew = skew }) }

// Mine puts the entries that were accepted into a block, and returns them. They have no network.
func (n *Node) Mine() (mined []Entry) {
	n.locked(func() {
		n.height = max(n.height, firstHeight) + 1
		start := time.Now().UTC().Truncate(blockTime)
		blocks := map[evidence.Hash]Block{}
		for _, entry := range n.open.entries {
			id := entry.Chain.ID
			block, ok := blocks[id]
			if !ok {
				block = Block{ChainID: id, Height: n.height, Start: start}
				if last, ok := n.blocks[n.heads[id]]; ok {
					block.Sequence, block.PrevKeyMR = last.Sequence+1, last.KeyMR()
					block.PrevFullHash = sha256.Sum256(last.Raw())
				}
			}
			entry.Position, entry.Time = evidence.At(n.height, int64(len(block.Entries))), start.Add(time.Minute)
			block.Entries, mined = append(block.Entries, entry), append(mined, entry)
			blocks[id] = block
		}
		for id, block := range blocks {
			n.publish(id, block)
		}
		n.open.commits, n.open.entries = nil, nil
	})
	return mined
}

func (n *Node) commit(params map[string]string, isForChain bool) (map[string]any, *rpcError) {
	object := "Entry"
	if isForChain {
		object = "Chain"
	}
	c, isValid := parseCommit(params["message"], isForChain)
	if !isValid {
		return nil, invalidParams("Invalid Commit " + object)
	}
	if earlier, ok := n.open.paid[c.entryHash]; ok && earlier.credits >= c.credits {
		return nil, &rpcError{Code: -32011, Message: "Repeated Commit", Data: map[string]string{
			"info": "A commit with equal or greater payment already exists", "entryhash": c.entryHash.String(),
		}}
	}
	n.open.heldCommits = append(n.open.heldCommits, c)
	n.process()
	return map[string]any{
		"message": object + " Commit Success", "txid": c.txID.String(), "entryhash": c.entryHash.String(),
	}, nil
}

func (n *Node) reveal(params map[string]string) (map[string]any, *rpcError) {
	entry, isValid := parseEntry(params["entry"])
	if !isValid {
		return nil, invalidParams("Invalid Entry")
	}
	n.open.heldEntries = append(n.open.heldEntries, entry)
	n.process()
	return map[string]any{
		"message": "Entry Reveal Success", "entryhash": Hash(entry).String(), "chainid": entry.Chain.ID.String(),
	}, nil
}

// process accepts what is held, as far as it can.
func (n *Node) process() {
	o, now := &n.open, time.Now().Add(n.open.skew)
	o.heldCommits = slices.DeleteFunc(o.heldCommits, func(c commit) (isSettled bool) {
		if o.seen[c.txID] || c.time.Sub(now).Abs() > commitWindow {
			return true
		} else if o.balances[c.payer] < c.credits {
			return false
		}
		o.balances[c.payer] -= c.credits
		o.seen[c.txID], o.paid[c.entryHash], o.commits = true, c, append(o.commits, c)
		return true
	})
	for before := -1; before != len(o.heldEntries); {
		before = len(o.heldEntries)
		o.heldEntries = slices.DeleteFunc(o.heldEntries, func(entry Entry) (isSettled bool) {
			hash, id := Hash(entry), entry.Chain.ID
			_, hasChain := n.heads[id]
			c, isPaid := o.paid[hash]
			if n.revealStatus(hash) == acknowledged {
				return true
			} else if !isPaid || !c.covers(entry) || !c.isForChain() && !hasChain && !n.pending[id] {
				return false
			}
			delete(o.paid, hash)
			n.pending[id], o.entries = true, append(o.entries, entry)
			return true
		})
	}
}

// These are factomd's words for how far a commit or an entry has come.
const (
	unknown      = "Unknown"
	held         = "NotConfirmed"
	acknowledged = "TransactionACK"
	inBlock      = "DBlockConfirmed"
)

// openEntry returns an entry that is accepted and not in a block.
func (n *Node) openEntry(hash evidence.Hash) (Entry, bool) {
	if i := slices.IndexFunc(n.open.entries, func(e Entry) bool { return Hash(e) == hash }); i >= 0 {
		return n.open.entries[i], true
	}
	return Entry{}, false
}

func (n *Node) revealStatus(hash evidence.Hash) string {
	if _, ok := n.openEntry(hash); ok {
		return acknowledged
	} else if _, ok := n.entries[hash]; ok {
		return inBlock
	}
	return unknown
}

func (n *Node) ack(hash evidence.Hash) map[string]any {
	commitStatus, entryStatus := unknown, n.revealStatus(hash)
	isIt := func(e Entry) bool { return Hash(e) == hash }
	if entryStatus == unknown && slices.ContainsFunc(n.open.heldEntries, isIt) {
		entryStatus = held
	}
	isForIt := func(c commit) bool { return c.entryHash == hash }
	switch _, isPaid := n.open.paid[hash]; {
	case slices.ContainsFunc(n.open.commits, isForIt):
		commitStatus = acknowledged
	case isPaid || entryStatus == inBlock:
		commitStatus = inBlock
	case slices.ContainsFunc(n.open.heldCommits, isForIt):
		commitStatus = held
	}
	return map[string]any{
		"entryhash":  hash.String(),
		"commitdata": map[string]any{"status": commitStatus}, "entrydata": map[string]any{"status": entryStatus},
	}
}

// pendingEntries lists those of all chains, as factomd does. An entry has no chain id until it is revealed, and a
// first entry keeps the hash of it that its commit has.
func (n *Node) pendingEntries() []map[string]any {
	list := []map[string]any{}
	add := func(hash evidence.Hash, chainID any, status string) {
		i := slices.IndexFunc(list, func(listed map[string]any) bool { return listed["entryhash"] == hash.String() })
		if i < 0 {
			list = append(list, map[string]any{"entryhash": hash.String(), "chainid": chainID, "status": status})
		} else if list[i]["chainid"] == nil && status != held {
			list[i]["chainid"] = chainID
		}
	}
	for _, c := range n.open.commits {
		if c.isForChain() {
			add(c.entryHash, hex.EncodeToString(c.chainIDHash), acknowledged)
		} else {
			add(c.entryHash, nil, acknowledged)
		}
	}
	for _, entry := range n.open.entries {
		add(Hash(entry), entry.Chain.ID.String(), acknowledged)
	}
	for _, entry := range n.open.heldEntries {
		add(Hash(entry), entry.Chain.ID.String(), held)
	}
	return list
}

// answerWriter answers the calls that only a writer makes.
func (n *Node) answerWriter(call Call, params map[string]string) (map[string]any, *rpcError) {
	switch call.Method {
	case "commit-chain", "commit-entry":
		return n.commit(params, call.Method == "commit-chain")
	case "reveal-chain", "reveal-entry":
		return n.reveal(params)
	case "ack":
		if len(params["chainid"]) != len(call.Hash.String()) {
			return nil, invalidParams("ChainID must be 64 hex encoded characters")
		}
		return n.ack(call.Hash), nil
	case "entry-credit-balance":
		if !strings.HasPrefix(params["address"], "EC") {
			return nil, invalidParams("Invalid Address")
		}
		return map[string]any{"balance": n.open.balances[params["address"]]}, nil
	default:
		return nil, &rpcError{Code: -32601, Message: "Method not found"}
	}
}

func invalidParams(cause string) *rpcError {
	return &rpcError{Code: -32602, Message: "Invalid params", Data: cause}
}
