package e2e

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/render/legible"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree"
)

// expectEvents takes each event as its type, outcome and code, then what it removed and added.
func (v vault) expectEvents(id string, want ...string) []did.Event {
	v.t.Helper()
	events := v.pagedEvents(v.url(id).DID, 0)
	var got []string
	for _, event := range events {
		line := fmt.Sprint(event.Type, " ", event.Outcome, " ", event.ReasonCode)
		if removed := legible.Items(event.Removed); removed != "" {
			line += "; removes " + removed
		}
		if added := legible.Items(event.Added); added != "" {
			line += "; adds " + added
		}
		got = append(got, line)
	}
	if !slices.Equal(got, want) {
		v.t.Fatalf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	return events
}

// A sidetreeScript anchors each operation in a block of its own, from height 1 on.
type sidetreeScript struct {
	network string
	height  int64
	archive string
}

func (s *sidetreeScript) anchor(op st.Operation, withheld ...st.File) {
	s.height++
	s.archive += st.Archive(st.NewBatch(s.network, s.height, op).Write().Records(withheld...)...)
}

func TestSidetreeEvents(t *testing.T) {
	key, s := st.NewKey, sidetreeScript{network: st.Sidetree}
	create := st.Create(key("r1"), key("u1"), st.AddKey("a", "authentication"), st.AddService("shop"))
	update := func(spent, next string, patches ...st.Object) st.Operation {
		return st.Update(create.Suffix, key(spent), key(next), patches...)
	}
	first, tampered := update("u1", "u2", st.RemoveServices("shop"), st.AddKey("b")), update("u2", "u3", st.AddService("one"))
	tampered.Delta = st.Delta(key("u3"), st.AddService("other"))
	for _, op := range []st.Operation{
		create, create, first, first, update("u1", "fork", st.AddService("fork")), update("stranger", "u3", st.AddService("x")),
		update("u2", "u3", st.AddService("forged")).Resigned(key("stranger"), nil), update("u2", "u1", st.AddService("cycle")), tampered,
		update("u2", "u3", st.AddService("late")).Resigned(key("u2"), func(_, payload st.Object) { payload["anchorUntil"] = 1 }),
		update("u2", "u3", st.AddKey("a", "assertionMethod")), update("u3", "u4", st.Object{"action": "unheard-of"}),
	} {
		s.anchor(op)
	}
	s.anchor(update("u4", "u5", st.AddService("withheld")), st.Chunk)
	v := vaultOf(t, s.archive)
	events := v.expectEvents(create.DID(s.network),
		"create applied valid; adds key #a, service #shop",
		"create ignored already_created",
		"update applied valid; removes service #shop; adds key #b",
		"update ignored replayed",
		"update ignored lost_fork",
		"update ignored wrong_key",
		"update ignored bad_signature",
		"update ignored key_reused",
		"update ignored delta_mismatch",
		"update ignored outside_window",
		"update applied valid; removes key #a; adds key #a",
		"update applied patches_undone",
		"update waiting file_missing")
	if e := events[2]; e.VersionID != "3000000" || *e.Height != 3 || *e.Index != 0 || !e.Time.Equal(st.BlockTime(3)) ||
		!slices.Equal(e.Signers, []string{key("u1").RevealValue()}) {
		t.Errorf("got %+v", e)
	}
	if fork, forged := events[4], events[6]; !strings.Contains(fork.Reason, "height 3") || len(fork.Signers) != 1 || len(forged.Signers) != 0 {
		t.Errorf("got %+v and %+v", fork, forged)
	}
}

func TestSidetreeEventsAroundRecovery(t *testing.T) {
	key, s := st.NewKey, sidetreeScript{network: st.ION}
	create := st.Create(key("r1"), key("u1"), st.AddKey("a"))
	s.anchor(st.Update(create.Suffix, key("u1"), key("u2"), st.AddService("early")))
	id := create.DID(s.network)
	vaultOf(t, s.archive).expectEvents(id, "update ignored not_created")

	s.anchor(create)
	s.anchor(st.Update(create.Suffix, key("u2"), key("u3"), st.Object{"action": "unheard-of"}))
	s.anchor(st.Recover(create.Suffix, key("r1"), key("r2"), key("u4"), st.AddKey("b")), st.Chunk)
	vaultOf(t, s.archive).expectEvents(id,
		"update applied superseded",
		"create applied superseded; adds key #a, service #early",
		"update ignored invalid_batch",
		"recover applied delta_lost; removes key #a, service #early")

	s.anchor(st.Recover(create.Suffix, key("r2"), key("r3"), key("u5"), st.AddKey("c")))
	s.anchor(st.Deactivate(create.Suffix, key("r3")))
	s.anchor(st.Update(create.Suffix, key("u5"), key("u6"), st.AddService("late")))
	events := vaultOf(t, s.archive).expectEvents(id,
		"update applied superseded",
		"create applied superseded; adds key #a, service #early",
		"update ignored invalid_batch",
		"recover applied superseded; removes key #a, service #early",
		"recover applied superseded; adds key #c",
		"deactivate applied valid; removes key #c",
		"update ignored deactivated")
	if early := events[0]; early.VersionID != events[1].VersionID || !strings.Contains(early.Reason, "height 2") {
		t.Errorf("got %+v", early)
	}
}

func TestSidetreeEventsOfAnUnprovenLock(t *testing.T) {
	create := st.Create(st.NewKey("r"), st.NewKey("u"), st.AddKey("a"))
	batch := st.NewBatch(st.ION, 1, create)
	batch.Count, batch.Edit = 101, map[st.File]func(st.Object){st.CoreIndex: func(file st.Object) { file["writerLockId"] = "lock" }}
	archive := st.Archive(batch.Write().Records()...)
	for member, want := range map[string]string{"writer": "create waiting lock_unchecked", "lockFault": "create ignored lock_invalid"} {
		unproven := strings.Replace(archive, `"sidetree.anchor"`, `"sidetree.unproven-anchor","`+member+`":"any"`, 1)
		vaultOf(t, unproven).expectEvents(create.DID(st.ION), want)
	}
}

func TestFactomEvents(t *testing.T) {
	key := func(name string) ft.Key { return ft.NewKey(ft.Ed25519, name) }
	root, clerk, login, shop := key("root"), key("clerk"), key("login").DIDKey(), ft.Service("shop", "https://example.com")
	chain := ft.Create(ft.Mainnet, "events", root.Manager(0), clerk.Manager(1), login)
	added := chain.Update(clerk, shop)
	chain.Append(added, ft.Spam(1)[0], chain.Signed("DIDUpdate", root, []byte("{")))
	chain.Update(clerk, root.Manager(0).Revoked())
	chain.Update(key("stranger"), shop.Revoked())
	chain.Update(key("stranger").Named("root"), shop.Revoked())
	chain.Update(root, shop)
	chain.Update(root, key("login").Named("again").DIDKey())
	chain.Update(root, login.Revoked("authentication"), clerk.Manager(1).Revoked())
	chain.Upgrade(root, "0.3.0")
	chain.Update(root, shop.Revoked())
	chain.Deactivate(root)
	chain.Update(root, login.Revoked())
	events := vaultOf(t, string(chain.Archive())).expectEvents(chain.DID(),
		"create applied valid; adds key #clerk, key #login, key #root",
		"update applied valid; adds service #shop",
		"update ignored replayed",
		"unknown ignored unrelated",
		"update ignored malformed",
		"update ignored unauthorized",
		"update ignored wrong_key",
		"update ignored bad_signature",
		"update ignored conflict",
		"update ignored key_reused",
		"update applied valid; removes key #clerk, key #login; adds key #login",
		"upgrade applied valid",
		"update ignored unsupported_version",
		"deactivate applied valid; removes key #login, key #root, service #shop",
		"update ignored deactivated")
	if e := events[1]; e.VersionID != ft.Hash(added).String() || evidence.At(*e.Height, *e.Index) != added.Position || !e.Time.Equal(added.Time) {
		t.Errorf("got %+v", e)
	}
	if refused, forged := events[5], events[7]; !slices.Equal(refused.Signers, []string{"#clerk"}) || len(forged.Signers) != 0 {
		t.Errorf("got %+v and %+v", refused, forged)
	}
}

func TestFactomEventsOfOtherChains(t *testing.T) {
	key := func(name string) ft.Key { return ft.NewKey(ft.Ed25519, name) }
	legacy := ft.CreateLegacy(ft.Mainnet, "legacy", key("strong"), key("weak"))
	legacy.ReplaceKey(key("strong"), key("weak"), key("new"))
	legacy.ReplaceKey(key("new"), key("strong"), key("usurper"))
	newVault(t, didresolver.Config{FactomCompat: true}, string(legacy.Archive())).expectEvents(legacy.DID(),
		"create applied valid; adds key #key-0, key #key-1", "update applied valid; removes key #key-1; adds key #key-1", "update ignored unauthorized")

	keyless := ft.Create(ft.Mainnet, "keyless", key("clerk").Manager(1))
	keyless.Update(key("clerk"), key("login").DIDKey())
	vaultOf(t, string(keyless.Archive())).expectEvents(keyless.DID(), "create ignored malformed", "update ignored not_created")
}

func TestPeerEvents(t *testing.T) {
	admin, edge := pt.NewKey("events", "admin", "admin"), pt.NewKey("events", "edge", "edge")
	service := func(id string) pt.Delta { return pt.Change(pt.Service(id, "https://example.com/"+id)) }
	genesis, when := pt.Change(admin, edge, pt.Admins()).By(admin), time.Date(2024, time.May, 1, 0, 0, 0, 0, time.UTC)
	id, v, shop := genesis.DID(), vaultOf(t), service("shop").By(admin).At(when)
	submitPeer(t, v.Resolver, id, shop)
	v.expectEvents(id.String(), "update waiting not_created")
	for _, delta := range []pt.Delta{
		genesis, service("unauthorized").By(edge), service("forged").By(pt.NewKey("another", "admin")), service("early").By(admin.Heir("unborn")),
		pt.Change(pt.Service("shop", "https://example.com/other")).By(admin), pt.Raw("[]").By(admin),
		pt.Rotate(edge, edge.Heir("edge-2")), service("late").By(edge.Heir("edge-2")), pt.Change(pt.Delete("edge-2")).By(admin),
	} {
		submitPeer(t, v.Resolver, id, delta)
	}
	events := v.expectEvents(id.String(),
		"create applied valid; adds key #admin, key #edge, rule admins",
		"update applied valid; adds service #shop",
		"update waiting wrong_key",
		"update waiting bad_signature",
		"update waiting awaits_delta",
		"update ignored conflict",
		"update ignored malformed",
		"update applied valid; removes key #edge; adds key #edge-2",
		"update waiting wrong_key",
		"update applied valid; removes key #edge-2")
	if e := events[1]; e.VersionID != shop.VersionID() || !e.Time.Equal(when) || e.Height != nil || !slices.Equal(e.Signers, []string{"#admin"}) {
		t.Errorf("got %+v", e)
	}
}

func TestHistoryWithoutEvents(t *testing.T) {
	create := st.Create(st.NewKey("r"), st.NewKey("u"), st.AddKey("a"))
	// The nodes are never called, since nothing follows the ledger.
	node := startFactomd(t, ft.NodeConfig{}).URL()
	v := newVault(t, didresolver.Config{
		IONTest: sidetree.Network{BitcoinURL: node}, IPFS: sidetree.IPFS{GatewayURL: node}, Sidetree: sidetree.Network{UpstreamURL: node},
	})
	for _, id := range []string{create.LongForm(st.ION), create.LongForm(st.IONTest), peerOf(`{"service":[]}`)} {
		history, err := v.History(t.Context(), v.url(id).DID, did.Page{})
		if err != nil || history.Events == nil || len(history.Events) > 0 || history.Evidence.Source != did.SourceIdentifier {
			t.Errorf("%.30s: got %+v, %v", id, history, err)
		}
	}
	for id, want := range map[string]error{
		create.DID(st.ION): did.ErrFeatureNotSupported, pt.Raw("{}").DID().String(): did.ErrNotFound,
		"did:factom:" + strings.Repeat("0", 64): did.ErrFeatureNotSupported,
		create.DID(st.IONTest):                  did.ErrUnavailable, create.DID(st.Sidetree): did.ErrFeatureNotSupported,
		create.DID(st.ION) + ":e30": did.ErrInvalidDID, "did:key:z": did.ErrInvalidDID, "did:example:1": did.ErrMethodNotSupported,
	} {
		if _, err := v.History(t.Context(), v.url(id).DID, did.Page{}); !errors.Is(err, want) {
			t.Errorf("%s: got %v, want %v", id, err, want)
		}
	}
}

func TestPagesThatMakeNoSenseOrHoldNothing(t *testing.T) {
	archive, ids := ofEachMethod(10, "pages")
	v := vaultOf(t, archive)
	for _, text := range ids {
		id := v.url(text).DID
		for _, page := range []did.Page{{Cursor: "x"}, {Cursor: "-1"}, {Cursor: "99999999999"}, {Limit: -1}, {Limit: did.MaxPageSize + 1}} {
			if _, err := v.History(t.Context(), id, page); !errors.Is(err, did.ErrInvalidOptions) {
				t.Errorf("%s, %+v: got %v", id, page, err)
			}
		}
		if history, err := v.History(t.Context(), id, did.Page{Cursor: "50"}); err != nil || len(history.Events) > 0 || history.NextCursor != "" {
			t.Errorf("%s: got %+v, %v", id, history, err)
		}
	}
}
