// Generate writes the demo's archive and its list of examples into the current folder.
package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/crypto/signedpatch"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

func main() {
	sidetreeDID, sidetreeArchive := recovered()
	factomDID, factomArchive := takeover()
	peerDID, peerArchive := twoKeys()
	var examples strings.Builder
	for _, example := range [][2]string{
		{"A Sidetree DID whose update key was stolen, and its recovery", sidetreeDID},
		{"A Factom DID with a rejected takeover", factomDID},
		{"A peer DID with a two-key rule", peerDID},
		{"A signed patch that proposes one more service", sidetreeDID + "?signedIetfJsonPatch=" + patch(sidetreeDID)},
	} {
		fmt.Fprintf(&examples, "%s\t%s\n", example[0], example[1])
	}
	err := errors.Join(os.WriteFile("archive.jsonl", []byte(sidetreeArchive+factomArchive+peerArchive), 0o600),
		os.WriteFile("examples.tsv", []byte(examples.String()), 0o600))
	if err != nil {
		log.Fatal(err)
	}
}

func recovered() (id, archive string) {
	key := st.NewKey
	create := st.Create(
		key("recovery 1"),
		key("update 1"),
		st.AddKey("laptop", "authentication", "assertionMethod"),
		st.AddService("shop"),
	)
	suffix := create.Suffix
	var records []st.Record
	anchor := func(height int64, op st.Operation, withheld ...st.File) {
		records = append(records, st.NewBatch(st.Sidetree, height, op).Write().Records(withheld...)...)
	}
	anchor(800_000, create)
	anchor(
		800_012,
		st.Update(suffix, key("update 1"), key("thief"), st.RemoveKeys("laptop"), st.AddKey("thief", "authentication")),
	)
	anchor(800_015, st.Update(suffix, key("update 1"), key("update 2"), st.AddService("blog")))
	anchor(800_140, st.Recover(suffix, key("recovery 1"), key("recovery 2"), key("update 3"),
		st.AddKey("phone", "authentication", "assertionMethod"), st.AddService("shop")))
	anchor(
		800_152,
		st.Update(suffix, key("update 3"), key("thief 2"), st.AddKey("thief", "authentication")).
			Resigned(key("thief"), nil),
	)
	anchor(800_300, st.Update(suffix, key("update 3"), key("update 4"), st.AddService("news")), st.Chunk)
	return create.DID(st.Sidetree), st.Archive(records...)
}

func patch(id string) string {
	service := st.Object{"id": "#inbox", "type": "DIDCommMessaging", "serviceEndpoint": "https://example.com/inbox"}
	return st.NewKey("phone").Sign(st.Object{"alg": "ES256K", "kid": id + "#phone"},
		st.Object{signedpatch.PayloadMember: []st.Object{{"op": "add", "path": "/service/-", "value": service}}})
}

func takeover() (id, archive string) {
	key := func(name string) ft.Key { return ft.NewKey(ft.Ed25519, name) }
	vault, office, intruder := key("vault"), key("office"), key("intruder")
	chain := ft.Create(
		ft.Mainnet,
		"demo",
		vault.Manager(0),
		office.Manager(1),
		key("login").DIDKey("publicKey", "authentication"),
	)
	for _, write := range []func() ft.Entry{
		func() ft.Entry { return chain.Update(office, ft.Service("shop", "https://example.com/shop")) },
		func() ft.Entry { return chain.Update(office, vault.Manager(0).Revoked(), intruder.Manager(0)) },
		func() ft.Entry { return chain.Append(ft.Spam(1)...) },
		func() ft.Entry { return chain.Update(vault, office.Manager(1).Revoked(), key("new-office").Manager(1)) },
		func() ft.Entry { return chain.Update(office, intruder.DIDKey("publicKey", "authentication")) },
	} {
		chain.Height += 100
		write()
	}
	return chain.DID(), string(chain.Archive())
}

func twoKeys() (id, archive string) {
	laptop, phone := pt.NewKey("demo", "laptop", "admin").
		For("authentication"),
		pt.NewKey("demo", "phone", "admin").
			For("authentication")
	day := func(n int) time.Time { return time.Date(2024, time.March, n, 9, 0, 0, 0, time.UTC) }
	genesis := pt.Change(laptop, phone,
		pt.Rule("two-for-keys", `{"roles":"admin","n":2}`, "key_admin", "rules_admin"),
		pt.Rule("one-for-services", `{"roles":"admin"}`, "se_admin")).By(laptop).At(day(1))
	return genesis.DID().String(), pt.Archive(genesis.DID(), genesis,
		pt.Change(pt.Service("agent", "https://example.com/agent")).By(phone).At(day(2)),
		pt.Change(pt.NewKey("demo", "tablet", "admin").For("authentication")).By(laptop, phone).At(day(5)),
		pt.Change(pt.NewKey("demo", "stranger", "admin").For("authentication")).By(phone).At(day(9)))
}
