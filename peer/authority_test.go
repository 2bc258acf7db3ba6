package peer_test

import (
	"fmt"
	"slices"
	"strconv"
	"testing"

	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer"
)

func TestEachKindOfItemNeedsItsOwnPrivilege(t *testing.T) {
	holder := key("holder")
	for _, granted := range []string{"key_admin", "se_admin", "rules_admin", "rule_admin", "sign", "KEY_ADMIN"} {
		for needed, changes := range map[string][]pt.Delta{
			"key_admin":   {pt.Change(key("new")), deletion("other"), deletion("holder")},
			"se_admin":    {service("new"), deletion("agent")},
			"rules_admin": {pt.Change(pt.Rule("new", `{"id":"other"}`, "sign")), deletion("rule")},
		} {
			r := create(t, holder, key("other"), pt.Service("agent", "x"), pt.Rule("rule", `{"id":"#holder"}`, granted))
			for i := range changes {
				changes[i] = changes[i].By(holder)
			}
			if granted == needed || granted == "rule_admin" && needed == "rules_admin" {
				r.expect(peer.Admitted, "", changes...)
			} else {
				r.expect(peer.Waiting, "it needs "+needed, changes...)
			}
		}
	}
}

func TestOneDeltaOnePrivilege(t *testing.T) {
	admin := key("admin", "admin")
	r := create(t, admin, pt.Admins(), pt.Service("agent", "x"))
	r.expect(peer.Refused, "only one privilege", pt.Change(key("k"), pt.Service("s", "x")).By(admin),
		pt.Change(key("k"), pt.Delete("agent")).By(admin), pt.Change(pt.Delete("agent"), pt.Delete("admins")).By(admin))
	r.expect(peer.Waiting, "not defined yet", pt.Change(key("k"), pt.Delete("later")).By(admin))
	r.expect(peer.Admitted, "", service("later").By(admin))
	r.expectItems("admin agent later")
}

func TestIDsAreNeverUsedAgain(t *testing.T) {
	admin := key("admin", "admin")
	r := create(t, admin, pt.Admins(), pt.Service("agent", "x"))
	r.expect(peer.Admitted, "", deletion("agent").By(admin))
	r.expect(peer.Refused, "is taken", service("agent").By(admin), service("admin").By(admin), pt.Change(key("admins")).By(admin))

	rivals := []pt.Delta{pt.Change(pt.Service("one", "a")).By(admin), pt.Change(pt.Service("one", "b")).By(admin)}
	got := r.submit(rivals...)
	if got[0].Hash > got[1].Hash {
		slices.Reverse(got)
	}
	if got[0].Outcome != peer.Admitted || got[1].Outcome != peer.Refused {
		t.Errorf("the lower hash is to win: %+v", got)
	}
}

func TestCopiesPoolTheirSignatures(t *testing.T) {
	both, paper, edge := key("both", "offline", "biometric"), key("paper", "offline"), key("edge", "edge")
	r := create(t, both, paper, edge, pt.Rule("two", `{"any":[{"roles":"offline"},{"roles":"biometric"}],"n":2}`, "se_admin"))
	r.expect(peer.Waiting, "its signers do not have that", service("agent").By(both, both, edge))
	r.expect(peer.Admitted, "", service("agent").By(paper))
}

func TestSurplusSignersDoNoHarm(t *testing.T) {
	admin := key("z", "admin")
	parts, signers := []pt.Part{pt.Admins()}, []pt.Key{admin}
	for i := range 70 {
		parts, signers = append(parts, key(strconv.Itoa(i))), append(signers, key(strconv.Itoa(i)))
	}
	create(t, admin, parts...).expect(peer.Admitted, "", service("agent").By(signers...))
}

func TestOnlyAnExactSwapIsARotation(t *testing.T) {
	old, other := key("old", "edge", "cloud").For("authentication"), key("other")
	r := create(t, old, other)
	r.expect(peer.Waiting, "it needs key_admin",
		pt.Rotate(old, key("more-roles", "edge", "cloud", "admin").For("authentication")),
		pt.Rotate(old, key("fewer-roles", "edge").For("authentication")),
		pt.Rotate(old, old.Heir("more-uses").For("assertionMethod")),
		pt.Change(old.Heir("one"), old.Heir("two"), pt.Delete("old")).By(old),
		pt.Change(old.Heir("greedy"), pt.Delete("old"), pt.Delete("other")).By(old),
		pt.Change(old.Heir("usurper"), pt.Delete("old")).By(other, old.Heir("usurper")),
		pt.Raw(`{"publicKey":[{"id":"foreign","controller":"did:example:x"}],"deleted":["other"]}`).By(other))
	r.expect(peer.Admitted, "", pt.Rotate(old, key("new", "cloud", "edge", "edge").For("authentication")))
	r.expectItems("other new")
}

func TestLimitsOnRotation(t *testing.T) {
	admin, edge, cloud := key("admin", "admin"), key("edge", "edge"), key("cloud", "cloud")
	for name, limit := range map[string]pt.Part{
		"granted to others": pt.Rule("limit", `{"roles":"edge"}`, "rotate"),
		"revoked":           pt.NoRotation("limit", `{"roles":"cloud"}`),
	} {
		t.Run(name, func(t *testing.T) {
			r := create(t, admin, edge, cloud, pt.Admins(), limit)
			r.expect(peer.Admitted, "", pt.Rotate(edge, edge.Heir("edge-2")))
			r.expect(peer.Waiting, "the right to rotate", pt.Rotate(cloud, cloud.Heir("cloud-2")))
			r.expect(peer.Admitted, "", deletion("limit").By(admin))
			r.expectItems("admin cloud-2 edge-2")

			r = create(t, admin, cloud, pt.Admins())
			second, third := cloud.Heir("cloud-2"), cloud.Heir("cloud-3")
			r.expect(peer.Admitted, "", pt.Change(limit).By(admin), pt.Rotate(cloud, second), pt.Rotate(second, third))
			r.expect(peer.Waiting, "the right to rotate", pt.Rotate(third, cloud.Heir("cloud-4")))
			r.expect(peer.Admitted, "", pt.Change(cloud.Heir("cloud-4"), pt.Delete("cloud-3")).By(admin))
		})
	}
}

func TestRotatedKeyReplacesTheOldOneInRules(t *testing.T) {
	a, b := key("a", "pair"), key("b", "pair")
	heir := a.Heir("heir")
	r := create(t, a, b, pt.Rule("two", `{"roles":"pair","n":2}`, "key_admin"), pt.Rule("named", `{"key":"a"}`, "se_admin"))
	if got := r.submit(pt.Rotate(a, heir), deletion("b").By(a, heir)); got[1].Outcome != peer.Waiting {
		t.Errorf("a key and its heir were two votes: %+v", got)
	}
	r.expect(peer.Admitted, "", service("agent").By(heir))
	r.expectItems("b heir agent")
}

func TestDeletionBitesFromTheNextBatch(t *testing.T) {
	a, b := key("a", "admin"), key("b", "admin")
	for deleted, reason := range map[string]string{"b": "#b is deleted", "admins": "its signers do not have that"} {
		r := create(t, a, b, pt.Admins())
		r.expect(peer.Admitted, "", deletion(deleted).By(a), service("in-time").By(b))
		r.expect(peer.Waiting, reason, service("too-late").By(b))
	}
}

func TestMutualDeletion(t *testing.T) {
	a, b := key("a", "admin"), key("b", "admin")
	apart, together := create(t, a, b, key("c"), pt.Admins()), create(t, a, b, key("c"), pt.Admins())
	apart.submit(deletion("b").By(a))
	apart.submit(deletion("a").By(b))
	apart.expectItems("a c")
	together.submit(deletion("b").By(a), deletion("a").By(b))
	together.expectItems("c")
}

func TestWaitingSignatureLapsesWithItsKey(t *testing.T) {
	admin, a, b := key("admin", "admin"), key("a", "pair"), key("b", "pair")
	r := create(t, admin, a, b, pt.Rule("admins", `{"id":"admin"}`, "key_admin"), pt.Rule("two", `{"roles":"pair","n":2}`, "se_admin"))
	r.expect(peer.Waiting, "", service("agent").By(a))
	r.expect(peer.Admitted, "", deletion("a").By(admin))
	r.expect(peer.Waiting, "#a is deleted", service("agent").By(b))
}

func TestKeyCannotOutrunItsRevocation(t *testing.T) {
	admin, stolen := key("admin", "admin"), key("stolen", "edge")
	r := create(t, admin, stolen, pt.Admins())
	for i := range 3 {
		heir := stolen.Heir(fmt.Sprint("thief-", i))
		r.expect(peer.Admitted, "", pt.Rotate(stolen, heir))
		stolen = heir
	}
	r.expect(peer.Admitted, "", deletion("stolen").By(admin))
	r.expect(peer.Waiting, "#thief-2 is deleted", pt.Rotate(stolen, stolen.Heir("thief-3")))
	r.expectItems("admin")
}

func TestRivalRotationsCancelAndOthersSucceed(t *testing.T) {
	a, b := key("a"), key("b")
	r := create(t, a, b)
	r.expect(peer.Admitted, "", pt.Rotate(a, a.Heir("a-2")), pt.Rotate(a, a.Heir("a-3")), pt.Rotate(b, b.Heir("b-2")))
	r.expectItems("b-2")
}
