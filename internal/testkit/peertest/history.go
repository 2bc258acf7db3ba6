package peertest

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"strconv"
	"time"
)

// A History is the deltas of one DID in the order of their making, the genesis first.
type History []Delta

// dated puts a minute between the deltas.
func (h History) dated() History {
	for i := range h {
		h[i] = h[i].At(time.Date(2024, time.January, 1, 0, i, 0, 0, time.UTC))
	}
	return h
}

// Honest returns a genesis and the deltas that fill up length, all of which are
// admitted. The admin rotates, adds a service and deletes it, over and over, so the
// document stays small and each delta builds on an earlier one.
func Honest(seed string, length int) History {
	admin := NewKey(seed, "key-0", "admin").For("authentication")
	history := History{Change(admin, Admins()).By(admin)}
	for i := 1; i < length; i++ {
		switch i % 3 {
		case 1:
			heir := admin.Heir("key-" + strconv.Itoa(i))
			history, admin = append(history, Rotate(admin, heir)), heir
		case 2:
			history = append(history,
				Change(Service("service-"+strconv.Itoa(i), "https://example.com/agent")).By(admin))
		default:
			history = append(history, Change(Delete("service-"+strconv.Itoa(i-1))).By(admin))
		}
	}
	return history.dated()
}

// Unruly returns a genesis and random deltas that fill up length. Among them are
// rival rotations, clashing ids, mixed privileges, too few signatures, and signatures
// of deleted keys. It also returns every key that a delta adds.
func Unruly(seed string, length int) (History, []Key) {
	u := &unruly{random: rand.New(rand.NewChaCha8(sha256.Sum256([]byte(seed)))), seed: seed, ids: []string{"admins"}}
	u.keys = []Key{NewKey(seed, "a", "admin"), NewKey(seed, "b", "admin", "edge"),
		NewKey(seed, "c", "edge").For("authentication")}
	parts := []Part{u.keys[0], u.keys[1], u.keys[2], Admins()}
	if u.random.IntN(2) == 0 {
		u.ids = append(u.ids, "second")
		parts = append(parts, u.rule("second"))
	}
	history := History{Change(parts...).By(u.key())}
	for len(history) < length {
		history = append(history, u.delta(history))
	}
	return history.dated(), u.keys
}

type unruly struct {
	random *rand.Rand
	seed   string
	keys   []Key
	// ids are those that were given out after the first keys.
	ids []string
}

func pick[T any](u *unruly, choices ...T) T { return choices[u.random.IntN(len(choices))] }

func (u *unruly) key() Key { return pick(u, u.keys...) }

func (u *unruly) newID() string {
	if u.random.IntN(12) > 0 {
		u.ids = append(u.ids, "item-"+strconv.Itoa(len(u.ids)))
	}
	return u.ids[len(u.ids)-1]
}

func (u *unruly) keep(key Key) Key {
	u.keys = append(u.keys, key)
	return key
}

func (u *unruly) rule(id string) Part {
	// The second key that is named may come only later.
	when := pick(u, `{"roles":"edge"}`, `{"roles":"edge","n":2}`, `{"all":[{"roles":"admin"},{"roles":"edge"}]}`,
		fmt.Sprintf(`{"id":%q}`, u.key().ID), fmt.Sprintf(`{"id":"item-%d"}`, len(u.ids)+u.random.IntN(3)))
	if u.random.IntN(5) == 0 {
		return NoRotation(id, when)
	}
	return Rule(id, when, pick(u, "key_admin", "se_admin", "rules_admin", "rotate"))
}

func (u *unruly) delta(earlier History) Delta {
	signers := []Key{u.key(), u.key()}[:1+u.random.IntN(2)]
	switch u.random.IntN(14) {
	case 0, 1:
		return Change(u.keep(NewKey(u.seed, u.newID(), pick(u, "admin", "edge")))).By(signers...)
	case 2, 3, 4:
		return Rotate(signers[0], u.keep(signers[0].Heir(u.newID())))
	case 5, 6:
		return Change(Service(u.newID(), "https://example.com/agent")).By(signers...)
	case 7, 8:
		return Change(u.rule(u.newID())).By(signers...)
	case 9:
		return Change(Delete(u.key().ID)).By(signers...)
	case 10, 11:
		return Change(Delete(pick(u, u.ids...))).By(signers...)
	case 12:
		return Change(Service(u.newID(), "https://example.com/mixed"), Delete(u.key().ID)).By(signers...)
	default:
		return Raw(string(pick(u, earlier...).Fragment)).By(signers...)
	}
}
