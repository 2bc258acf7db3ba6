package main

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

func programWith(t *testing.T, archive string) program {
	t.Helper()
	p := newProgram(t)
	p.reading(archive).run("import", "-").expect(0, "Imported", "")
	return p
}

func TestHistoryAsATable(t *testing.T) {
	archive, _, deactivated := sampleArchive()
	p := programWith(t, archive)
	want := `TIME                  HEIGHT/INDEX  TYPE        OUTCOME  WHY
2009-01-03T19:55:05Z  10/0          create      applied  it counted, until a recover or a deactivate replaced its result
                                                           added key #key
                                                           version 10000000
2009-01-03T21:35:05Z  20/0          deactivate  applied  it is signed by the recovery key that was committed to
                                                           signed by ` + st.NewKey("r2").RevealValue() + `
                                                           removed key #key
                                                           version 20000000

This rests on evidence that was imported`
	p.run("history", " "+deactivated+"\r\n").expect(0, want, "")
	p.run("history", st.Create(st.NewKey("r"), st.NewKey("u"), st.AddKey("key")).LongForm(st.ION)).expect(0, "No operation", "")
	p.run("history", "did:ion:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA").expect(3, "", "not found")
	p.run("history", deactivated+"#key").expect(5, "", "invalid DID")
}

func TestHistoryAsJSONJoinsItsPages(t *testing.T) {
	chain := ft.Create(ft.Mainnet, "long", ft.NewKey(ft.Ed25519, "root").Manager(0))
	chain.Append(ft.Spam(2 * did.MaxPageSize)...)
	got := programWith(t, string(chain.Archive())).run("history", "--json", chain.DID())
	var history struct {
		DID, NextCursor string
		Events          []did.Event
	}
	if err := json.Unmarshal([]byte(got.stdout), &history); err != nil || history.DID != chain.DID() || history.NextCursor != "" ||
		len(history.Events) != len(chain.Entries) {
		t.Fatalf("got %d events, %v: %.300s%s", len(history.Events), err, got.stdout, got.stderr)
	}
	for i, event := range history.Events {
		if evidence.At(*event.Height, *event.Index) != chain.Entries[i].Position {
			t.Fatalf("event %d is %+v", i, event)
		}
	}
}

func TestHistoryLetsNoStrangerSteerTheTerminal(t *testing.T) {
	const hostile = "a\x1b[2J\r\n\t\u009b\u202e\x7f"
	admin := pt.NewKey("terminal", "admin", "admin")
	quoted, err := json.Marshal(hostile)
	if err != nil {
		t.Fatal(err)
	}
	genesis := pt.Change(admin, pt.Admins()).By(admin)
	rule := pt.Raw(`{"authorization":{"rules":[{"id":` + string(quoted) + `,"grant":["se_admin"],"when":{"roles":"admin"}}]}}`)
	p := programWith(t, pt.Archive(genesis.DID(), genesis, rule.By(admin)))
	for flag, want := range map[string]string{"--json=false": `added rule a\x1b[2J\r\n\t\u009b\u202e\x7f`, "--json": `a\u001b[2J\r\n\t\u009b\u202e\u007f`} {
		got := p.run("history", flag, genesis.DID().String())
		if got.expect(0, want, ""); strings.ContainsFunc(got.stdout, func(r rune) bool { return r != '\n' && !unicode.IsGraphic(r) }) {
			t.Errorf("got %q", got.stdout)
		}
	}
}
