package e2e

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/testkit/corpustest"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
	"github.com/didresolver/didresolver/server"
)

func startFactomd(t *testing.T, config factomtest.NodeConfig) *factomtest.Node {
	node := factomtest.StartNode(config)
	t.Cleanup(node.Close)
	return node
}

func TestFactomConformanceThroughNodes(t *testing.T) {
	for _, corpus := range []corpustest.Corpus{"../../testdata/conformance/factom", "../../testdata/conformance/factom-compat"} {
		t.Run(corpus.Name(), func(t *testing.T) {
			entries := map[factomtest.Network][]factomtest.Entry{}
			all, err := factomtest.ReadArchive(bytes.Join(corpus.Archives(t), nil))
			for _, entry := range all {
				entries[entry.Chain.Network] = append(entries[entry.Chain.Network], entry)
			}
			if err != nil {
				t.Fatal(err)
			}
			mainnet := startFactomd(t, factomtest.NodeConfig{User: "reader", Password: "p@ss/word", TLS: true})
			testnet := startFactomd(t, factomtest.NodeConfig{})
			mainnet.Publish(entries[factomtest.Mainnet]...)
			testnet.Publish(entries[factomtest.Testnet]...)
			config := didresolver.Config{DataDir: t.TempDir(), FactomCompat: corpus.Sets("DIDRESOLVER_FACTOM_COMPAT=true")}
			_, withoutNodes := serveCorpus(t, config)
			config.FactomMainnetURL, config.FactomTestnetURL, config.FactomRootCAs = mainnet.URL(), testnet.URL(), mainnet.RootCAs()
			resolver, withNodes := serveCorpus(t, config)

			t.Run("fetched", func(t *testing.T) { corpus.Ask(t, withNodes) })
			t.Run("stored", func(t *testing.T) { corpus.Ask(t, withoutNodes) })
			// An import refuses an entry whose place, time or bytes differ from the stored one's.
			for _, lines := range corpus.Archives(t) {
				if _, err := resolver.Import(t.Context(), bytes.NewReader(lines)); err != nil {
					t.Errorf("the two sources disagree: %v", err)
				}
			}
		})
	}
}

func TestFactomCredentialsAreNeverShown(t *testing.T) {
	const user, password = "operator", "hunter2"
	root := factomtest.NewKey(factomtest.Ed25519, "root")
	chain := factomtest.Create(factomtest.Mainnet, "credentials", root.Manager(0))
	for name, spoil := range map[string]func(*factomtest.Node, *didresolver.Config){
		"wrong password": func(_ *factomtest.Node, c *didresolver.Config) {
			c.FactomMainnetURL = strings.Replace(c.FactomMainnetURL, password, password+"x", 1)
		},
		"wrong path":          func(_ *factomtest.Node, c *didresolver.Config) { c.FactomMainnetURL += "/" + password },
		"unknown certificate": func(_ *factomtest.Node, c *didresolver.Config) { c.FactomRootCAs = nil },
		"node down":           func(n *factomtest.Node, _ *didresolver.Config) { n.SetDown(true) },
		"entry missing":       func(n *factomtest.Node, _ *didresolver.Config) { n.Drop(factomtest.Hash(chain.Entries[0])) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			node := startFactomd(t, factomtest.NodeConfig{User: user, Password: password, TLS: true})
			node.Publish(chain.Entries...)
			var logged, answered strings.Builder
			logger := slog.New(slog.NewTextHandler(&logged, nil))
			config := didresolver.Config{FactomMainnetURL: node.URL(), FactomRootCAs: node.RootCAs(), Logger: logger}
			spoil(node, &config)
			resolver, _ := serveCorpus(t, config)
			handler, err := server.New(resolver, server.Config{Logger: logger})
			if err != nil {
				t.Fatal(err)
			}
			for path, want := range map[string]int{
				"/1.0/identifiers/" + chain.DID(): http.StatusServiceUnavailable, "/1.0/properties": http.StatusOK,
			} {
				reply := httptest.NewRecorder()
				handler.ServeHTTP(reply, httptest.NewRequestWithContext(t.Context(), http.MethodGet, path, nil))
				if _, _ = io.Copy(&answered, reply.Body); reply.Code != want {
					t.Errorf("%s: status %d, want %d", path, reply.Code, want)
				}
			}
			if shown := logged.String() + answered.String(); strings.Contains(shown, user) || strings.Contains(shown, password) {
				t.Errorf("a credential is in %s", shown)
			}
			if logged.Len() == 0 || strings.Contains(logged.String(), chain.ID.String()) {
				t.Errorf("the log must tell of the failure and not of the DID: %q", &logged)
			}
		})
	}
}

func TestBadFactomURLIsASettingsError(t *testing.T) {
	_, err := didresolver.Open(t.Context(), didresolver.Config{DataDir: t.TempDir(), FactomTestnetURL: "operator:hunter2@127.0.0.1"})
	if !errors.Is(err, didresolver.ErrConfig) {
		t.Fatalf("got %v", err)
	}
	if text := err.Error(); !strings.Contains(text, "DIDRESOLVER_FACTOM_TESTNET_URL") || strings.Contains(text, "hunter2") {
		t.Errorf("the error must name the setting and not its value: %s", text)
	}
}
