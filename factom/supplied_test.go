package factom

import (
	"testing"

	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/factomentry"
	"github.com/didresolver/didresolver/internal/request/supplied"
)

// What is taken from a user is public and has the members that py-factom-did needs.
func FuzzSuppliedContent(f *testing.F) {
	const key = `{"id":"k","type":"T","publicKeyHex":"00","purpose":["publicKey"]}`
	first := wire.Entry{ExtIDs: factomentry.FirstExtIDs([]byte("nonce")), Content: []byte("{}")}
	first.Chain = wire.Chain{Network: wire.Mainnet, ID: wire.ChainID(first.ExtIDs)}
	f.Add(`{"didMethodVersion":"0.2.0","didKey":[` + key + `],"service":[{"id":"s"}],"authentication":[` + key + `]}`)
	f.Add(`{"revoke":{"didKey":[{"id":"k","purpose":[]}]},"add":{"didKey":[` + key + `],"managementKey":[]}}`)
	f.Add(string(jsontree.Encode(describe(first))))
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := readCreation(first.Chain, []byte(text)); err == nil && !wire.IsFirst(got) {
			t.Errorf("got the creation %v", got)
		}
		document := newContent(first.Chain, rules.NewHistory(first.Chain, false), nil)
		patch := newContent(first.Chain, document.history, nil)
		_, patchErr := patch.readPatch([]byte(text))
		for c, err := range map[*content]error{document: document.readDocument([]byte(text)), patch: patchErr} {
			if err != nil {
				continue
			}
			for _, key := range append(c.add[factomentry.DIDKeys], c.add[factomentry.ManagementKeys]...) {
				if _, err := supplied.Parse(jsontree.Encode(key)); err != nil || !key.Has("controller") || !key.Has("id") {
					t.Errorf("got the key %s, %v", jsontree.Encode(key), err)
				}
			}
		}
	})
}
