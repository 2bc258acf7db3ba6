//go:build integration

package integration

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
)

const (
	genesis = 110
	// fee is the normalized one. The window is too long for it to move.
	fee          = 1000
	lockDuration = 20
	feeRules     = "initial=1000,window=1000,fluctuation=1e-05,lock=20"
)

// A network is a private did:ion on simnet.
type network struct {
	t     *testing.T
	chain *bitcointest.Chain
	btcd  *btcd
	kubo  *kubo
}

func newNetwork(t *testing.T) *network {
	t.Helper()
	n := &network{t, bitcointest.NewChain(genesis), startBtcd(t, "--txindex"), startKubo(t)}
	n.mine(10)
	return n
}

func (n *network) mine(blocks int) {
	n.t.Helper()
	n.chain.Mine(blocks)
	n.btcd.adopt(n.chain)
}

// anchor puts a batch into the next block, and returns its versionId.
func (n *network) anchor(writer bitcointest.Writer, paid int64, batch st.Written) string {
	index := n.chain.Anchor(writer, paid, "ion:"+batch.Anchor.AnchorString)
	return strconv.FormatInt((n.chain.Height()+1)*1_000_000+index, 10)
}

// publish mines a block with one batch, all of whose files Kubo has.
func (n *network) publish(operations ...st.Operation) (versionID string) {
	n.t.Helper()
	batch := batchOf(operations...)
	n.kubo.publish(batch)
	versionID = n.anchor("writer", fee, batch)
	n.mine(1)
	return versionID
}

func batchOf(operations ...st.Operation) st.Written {
	return st.Batch{Operations: operations}.Write()
}

// create returns a DID with a service of that name, whose keys are key(name, 0) and on.
func create(name string) st.Operation {
	return st.Create(st.NewKey(name+" recovery"), key(name, 0), st.AddService(name))
}

func key(name string, number int) st.Key { return st.NewKey(fmt.Sprint(name, " ", number)) }

// update returns the operation of that number, from 1 on, for create("a").
func update(number int, patches ...st.Object) st.Operation {
	return st.Update(create("a").Suffix, key("a", number-1), key("a", number), patches...)
}

func didOf(name string) string { return create(name).DID(st.ION) }

// A server is a running "didresolver serve".
type server struct {
	*process
	address string
}

// serve takes settings without their prefix. They outrank the ones that follow the network.
func (n *network) serve(settings ...string) *server {
	n.t.Helper()
	return serve(n.t, append([]string{
		"ION_BITCOIN_URL=" + withCredentials(n.btcd.address), "IPFS_API_URL=" + withCredentials(n.kubo.api),
		"ION_BITCOIN_CHAIN=simnet", fmt.Sprint("ION_GENESIS_HEIGHT=", genesis), "ION_FEE_RULES=" + feeRules,
	}, settings...)...)
}

func serve(t *testing.T, settings ...string) *server {
	t.Helper()
	var env []string
	for _, setting := range append([]string{"DATA_DIR=" + t.TempDir(), "LISTEN=127.0.0.1:0", "LOG_LEVEL=debug"}, settings...) {
		env = append(env, "DIDRESOLVER_"+setting)
	}
	s := &server{process: newProcess(t, env, binaries.resolver, "serve")}
	t.Cleanup(func() { s.checkDiscretion("the log", s.log()) })
	s.start()
	return s
}

var listening = regexp.MustCompile(`msg=listening address=(\S+) `)

func (s *server) start() {
	s.t.Helper()
	earlier := len(s.log())
	s.launch()
	eventually(s.t, func() error {
		found := listening.FindStringSubmatch(s.log()[earlier:])
		if found == nil {
			return fmt.Errorf("the server does not listen: %s", s.log())
		}
		s.address = found[1]
		return nil
	})
}

func (s *server) checkDiscretion(where, text string) {
	s.t.Helper()
	if strings.Contains(text, user) || strings.Contains(text, password) {
		s.t.Errorf("%s shows a credential:\n%s", where, text)
	}
}

// get checks of every answer that it names no credential, and no node's address.
func (s *server) get(path string) (status int, body string) {
	s.t.Helper()
	status, reply, err := send(s.t, http.MethodGet, "http://"+s.address+path, "", nil)
	check(s.t, err)
	body = string(reply)
	if s.checkDiscretion(path, body); strings.Contains(body, "127.0.0.1") {
		s.t.Errorf("%s shows an address:\n%s", path, body)
	}
	return status, body
}

func (s *server) sync() didresolver.Sync {
	s.t.Helper()
	var properties struct{ Networks []didresolver.Network }
	_, body := s.get("/1.0/properties")
	check(s.t, json.Unmarshal([]byte(body), &properties))
	for _, network := range properties.Networks {
		if network.Sync != nil && network.Source == did.SourceNode {
			return *network.Sync
		}
	}
	s.t.Fatalf("no network is followed: %s", body)
	return didresolver.Sync{}
}

func (s *server) await(condition func(didresolver.Sync) bool) (state didresolver.Sync) {
	s.t.Helper()
	eventually(s.t, func() error {
		if state = s.sync(); !condition(state) {
			return fmt.Errorf("the state remains %+v", state)
		}
		return nil
	})
	return state
}

func (s *server) catchUp(n *network) didresolver.Sync {
	s.t.Helper()
	return s.await(func(state didresolver.Sync) bool {
		return (state.Synced || strings.Contains(state.Problem, "newly missing")) && state.Height == n.chain.Height()
	})
}

type answer struct {
	body     string
	Document struct {
		ID      string
		Service []struct{ ID string }
	} `json:"didDocument"`
	Metadata   did.Metadata                    `json:"didDocumentMetadata"`
	Resolution struct{ Evidence did.Evidence } `json:"didResolutionMetadata"`
}

// expect resolves a DID URL, whose document must have exactly these services.
func (s *server) expect(url string, status int, services ...string) (a answer) {
	s.t.Helper()
	gotStatus, body := s.get("/1.0/identifiers/" + url)
	check(s.t, json.Unmarshal([]byte(body), &a))
	var got []string
	for _, service := range a.Document.Service {
		got = append(got, strings.TrimPrefix(service.ID, "#"))
	}
	if a.body = body; gotStatus != status || !slices.Equal(got, services) {
		s.t.Fatalf("%.80s: want %d with the services %q, got %d, %s", url, status, services, gotStatus, body)
	}
	return a
}

// evidence returns what the answer rests on, like "node 120 true".
func (a answer) evidence() string {
	e := a.Resolution.Evidence
	text := string(e.Source)
	if e.Height != nil {
		text += fmt.Sprint(" ", *e.Height)
	}
	if e.Synced != nil {
		text += fmt.Sprint(" ", *e.Synced)
	}
	return text
}

func (s *server) expectMetrics(lines ...string) {
	s.t.Helper()
	_, body := s.get("/metrics")
	for _, line := range lines {
		contains(s.t, body, "\ndidresolver_"+line+"\n")
	}
}

func contains(t *testing.T, text, part string) {
	t.Helper()
	if !strings.Contains(text, part) {
		t.Errorf("%q is not in:\n%.3000s", part, text)
	}
}

func equal[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
