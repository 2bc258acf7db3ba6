package server_test

import (
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/demo"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
	"github.com/didresolver/didresolver/server"
)

// A demoFixture is a server with the demo's examples.
type demoFixture struct {
	fixture
	sidetree, factom, peer, patched string
}

func newDemoFixture(t *testing.T, settings didresolver.Config, config server.Config) demoFixture {
	t.Helper()
	for _, example := range demo.Examples() {
		config.Examples = append(config.Examples, server.Example(example))
	}
	examples := config.Examples
	f := demoFixture{fixture{dataDir: t.TempDir()}, examples[0].DIDURL, examples[1].DIDURL, examples[2].DIDURL, examples[3].DIDURL}
	settings.DataDir = f.dataDir
	var err error
	if f.resolver, err = didresolver.Open(t.Context(), settings); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = f.resolver.Close() }) // Some tests have closed it already.
	if _, err := f.resolver.Import(t.Context(), demo.Archive()); err != nil {
		t.Fatal(err)
	}
	if f.Server, err = server.New(f.resolver, config); err != nil {
		t.Fatal(err)
	}
	return f
}

func (f fixture) load(t *testing.T, archive string) {
	t.Helper()
	if _, err := f.resolver.Import(t.Context(), strings.NewReader(archive)); err != nil {
		t.Fatal(err)
	}
}

func startNode(t *testing.T) *factomtest.Node {
	node := factomtest.StartNode(factomtest.NodeConfig{})
	t.Cleanup(node.Close)
	return node
}
