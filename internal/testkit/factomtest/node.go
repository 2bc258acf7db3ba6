package factomtest

import (
	"crypto/x509"
	"log"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// NodeConfig holds what cannot change while a [Node] runs.
type NodeConfig struct {
	// User, if set, makes the node demand basic authentication.
	User, Password string
	// TLS makes it serve under a self-made certificate.
	TLS bool
}

// A Node stands in for the factomd of one network, on a loopback port. It is safe
// for concurrent use.
type Node struct {
	config NodeConfig
	server *httptest.Server
	closed chan struct{}

	mu           sync.Mutex // Guards the rest.
	heads        map[evidence.Hash]evidence.Hash
	blocks       map[evidence.Hash]Block
	entries      map[evidence.Hash]Entry
	pending      map[evidence.Hash]bool
	open         openBlock
	height       int64
	down, behind bool
	hidden       string
	tipTime      time.Time
	tips         map[evidence.Hash]time.Time
	intercept    func(http.ResponseWriter, *http.Request) bool
	calls        []Call
	stalls       []*Stall
	lie          func(Call, map[string]any)
}

// A Call is a request to a node.
type Call struct {
	Method string
	// Hash is that of the chain, the block or the entry that it asks about, if any.
	Hash evidence.Hash
}

// StartNode returns a node that knows no chain. Close it after use.
func StartNode(config NodeConfig) *Node {
	n := &Node{
		config: config, closed: make(chan struct{}), heads: map[evidence.Hash]evidence.Hash{},
		blocks: map[evidence.Hash]Block{}, entries: map[evidence.Hash]Entry{}, pending: map[evidence.Hash]bool{},
		tips: map[evidence.Hash]time.Time{},
		open: openBlock{balances: map[string]int{}, seen: map[evidence.Hash]bool{}, paid: map[evidence.Hash]commit{}},
	}
	routes := http.NewServeMux()
	routes.HandleFunc("POST /v2", n.serve)
	n.server = httptest.NewUnstartedServer(routes)
	n.server.Config.ErrorLog = quiet()
	if config.TLS {
		n.server.StartTLS()
	} else {
		n.server.Start()
	}
	return n
}

// quiet keeps a client's refusal of the certificate out of a test's output.
func quiet() *log.Logger { return slog.NewLogLogger(slog.DiscardHandler, slog.LevelError) }

// Close stops the node, and ends the calls that it has stalled.
func (n *Node) Close() {
	close(n.closed)
	n.server.Close()
}

// URL returns the node's /v2 URL, with its user and password.
func (n *Node) URL() string {
	address := must(url.Parse(n.server.URL + "/v2"))
	if n.config.User != "" {
		address.User = url.UserPassword(n.config.User, n.config.Password)
	}
	return address.String()
}

// RootCAs trusts the node's certificate. It is nil without TLS.
func (n *Node) RootCAs() *x509.CertPool {
	if !n.config.TLS {
		return nil
	}
	roots := x509.NewCertPool()
	roots.AddCert(n.server.Certificate())
	return roots
}

func (n *Node) locked(change func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change()
}

// Publish makes the entries the whole of their chains. So a second call can extend
// a chain, cut it short, rewrite it, or bring back what was dropped.
func (n *Node) Publish(entries ...Entry) {
	chains := map[evidence.Hash][]Entry{}
	for _, entry := range entries {
		chains[entry.Chain.ID] = append(chains[entry.Chain.ID], entry)
	}
	for id, chain := range chains {
		n.PublishBlocks(id, Blocks(chain)...)
	}
}

// PublishBlocks serves blocks however ill they fit, with the last as a chain's head.
func (n *Node) PublishBlocks(chainID evidence.Hash, blocks ...Block) {
	n.locked(func() { n.publish(chainID, blocks...) })
}

func (n *Node) publish(chainID evidence.Hash, blocks ...Block) {
	for _, block := range blocks {
		keyMR := block.KeyMR()
		n.blocks[keyMR], n.heads[chainID], n.height = block, keyMR, max(n.height, block.Height)
		for _, entry := range block.Entries {
			n.entries[Hash(entry)] = entry
		}
	}
	delete(n.pending, chainID)
}

// Drop makes the node forget a chain, a block or an entry.
func (n *Node) Drop(hash evidence.Hash) {
	n.locked(func() {
		delete(n.heads, hash)
		delete(n.blocks, hash)
		delete(n.entries, hash)
	})
}

// SetPending says that a chain has entries on their way, until it is published.
func (n *Node) SetPending(chainID evidence.Hash) { n.locked(func() { n.pending[chainID] = true }) }

// SetBehind has the node say that it is far behind its network.
func (n *Node) SetBehind(behind bool) { n.locked(func() { n.behind = behind }) }

// SetTipTime stops the node at a directory block of that time, as if it had lost its peers. Its heights do not
// show that. With the zero time it has the current block again.
func (n *Node) SetTipTime(began time.Time) { n.locked(func() { n.tipTime = began }) }

// Intercept lets a function answer in the node's place, as a proxy would, and report that it did. Nil ends that.
func (n *Node) Intercept(answer func(http.ResponseWriter, *http.Request) bool) {
	n.locked(func() { n.intercept = answer })
}

// Hide has the node deny that it knows a method, as a proxy does that lets only some through.
func (n *Node) Hide(method string) { n.locked(func() { n.hidden = method }) }

// SetDown has the node hang up on every call.
func (n *Node) SetDown(down bool) { n.locked(func() { n.down = down }) }

// Lie lets a function edit each result before it is sent, one at a time. Nil ends that.
func (n *Node) Lie(edit func(call Call, result map[string]any)) { n.locked(func() { n.lie = edit }) }

// TakeCalls counts the calls of each method since it was last called.
func (n *Node) TakeCalls() map[string]int {
	counts := map[string]int{}
	n.locked(func() {
		for _, call := range n.calls {
			counts[call.Method]++
		}
		n.calls = nil
	})
	return counts
}

// A Stall holds calls back.
type Stall struct {
	// Reached is closed when the first call is held.
	Reached <-chan struct{}
	// Release lets those calls, and all later ones, be answered.
	Release func()

	call     Call
	reach    func()
	released chan struct{}
}

// Stall holds back the calls of a method for a hash, or for any if that is zero.
func (n *Node) Stall(call Call) *Stall {
	reached, released := make(chan struct{}), make(chan struct{})
	s := &Stall{
		Reached: reached, Release: sync.OnceFunc(func() { close(released) }),
		call: call, reach: sync.OnceFunc(func() { close(reached) }), released: released,
	}
	n.locked(func() { n.stalls = append(n.stalls, s) })
	return s
}
