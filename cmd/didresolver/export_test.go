package main

import (
	"strings"
	"testing"

	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func TestExportThenImport(t *testing.T) {
	archive, live, deactivated := sampleArchive()
	p := programWith(t, archive)
	whole, one := p.run("export"), p.run("export", live)
	whole.expect(0, `"exportEnds":true`, "Exported 7 records")
	one.expect(0, `"exportEnds":true`, "Exported 4 records")
	want := p.run("history", deactivated).stdout
	programWith(t, whole.stdout).run("history", deactivated).expect(0, want, "")
	programWith(t, one.stdout).run("resolve", live).expect(0, p.run("resolve", live).stdout, "")

	firstLine, _, _ := strings.Cut(whole.stdout, "\n")
	newProgram(t).reading(firstLine).run("import", "-").expect(1, "", "only a part of an export")
}

func TestExportOfNothing(t *testing.T) {
	p := newProgram(t)
	exported := p.run("export")
	exported.expect(0, "exportEnds", "Exported 0 records")
	p.reading(exported.stdout).run("import", "-").expect(0, "Imported 0 records", "")
	p.run("import", "-").expect(1, "", "the archive is empty")
	p.run("export", "did:ion:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA").expect(6, "", "knows nothing of did:ion")
	p.run("export", "backup.jsonl").expect(5, "", "invalid DID")
}

func TestExportFetchesAChainAndWarnsOfOneThatIsPartial(t *testing.T) {
	root, node := ft.NewKey(ft.Ed25519, "root"), ft.StartNode(ft.NodeConfig{})
	t.Cleanup(node.Close)
	chain := ft.Create(ft.Mainnet, "rescued", root.Manager(0))
	node.Publish(chain.Entries...)
	p := newProgram(t).with("DIDRESOLVER_FACTOM_MAINNET_URL=" + node.URL())
	p.run("export", chain.DID()).expect(0, chain.ID.String(), "Exported 1 record")

	lost := chain.Deactivate(root)
	node.Publish(chain.Entries...)
	node.Drop(ft.Hash(lost))
	p.run("export", chain.DID()).expect(7, "", "could not find out")
	p.run("export").expect(0, "exportEnds", "only partly fetched")
}
