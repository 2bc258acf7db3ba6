package peer_test

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer"
)

func day(n int) time.Time { return time.Date(2024, time.March, n, 0, 0, 0, 0, time.UTC) }

func TestVersions(t *testing.T) {
	admin := key("admin", "admin")
	genesis := pt.Change(admin, pt.Admins()).By(admin).At(day(2))
	agent, rotation := service("agent").By(admin).At(day(4).Add(time.Millisecond)), pt.Rotate(admin, admin.Heir("heir")).At(day(6))
	r := emptyReplica(t, genesis)
	r.expect(peer.Admitted, "", rotation, agent, genesis)
	for _, test := range []struct {
		at    int
		items string
		want  did.Metadata
	}{
		{3, "admin", did.Metadata{Created: day(2), VersionID: genesis.VersionID(), NextUpdate: day(4), NextVersionID: agent.VersionID()}},
		{4, "admin agent", did.Metadata{Created: day(2), Updated: day(4), VersionID: agent.VersionID(), NextUpdate: day(6), NextVersionID: rotation.VersionID()}},
		{9, "heir agent", did.Metadata{Created: day(2), Updated: day(6), VersionID: rotation.VersionID()}},
	} {
		for _, options := range []drivers.Options{{VersionTime: new(day(test.at))}, {VersionID: strings.ToUpper(test.want.VersionID)}} {
			if got := r.version(options); itemsOf(t, got) != test.items || !reflect.DeepEqual(got.Metadata, test.want) {
				t.Errorf("%+v: got %s, %+v", options, itemsOf(t, got), got.Metadata)
			}
		}
	}
	waiting := service("waiting")
	r.expect(peer.Waiting, "", waiting)
	for options, want := range map[drivers.Options]error{
		{VersionTime: new(day(1))}:       did.ErrNotFound,
		{VersionID: waiting.VersionID()}: did.ErrNotFound,
		{VersionID: "1"}:                 did.ErrInvalidOptions,
	} {
		if _, err := r.ask(options); !errors.Is(err, want) {
			t.Errorf("%+v: got %v, want %v", options, err, want)
		}
	}
}

func TestNoVersionIsOlderThanWhatItBuildsOn(t *testing.T) {
	admin := key("admin", "admin")
	heir := admin.Heir("heir")
	r := create(t, admin, pt.Admins())
	r.expect(peer.Admitted, "", pt.Rotate(admin, heir).At(day(5)), service("backdated").By(heir).At(day(1)))
	if got := itemsOf(t, r.version(drivers.Options{VersionTime: new(day(4))})); got != "admin" {
		t.Errorf("before its signer was added: %s", got)
	}
}

func TestNoVersionIsOlderThanItsAuthority(t *testing.T) {
	admin, edge := key("admin", "admin"), key("edge", "edge")
	heir := edge.Heir("heir")
	grant := func(id, when string) pt.Delta { return pt.Change(pt.Rule(id, when, "se_admin")).By(admin) }
	const edges = `{"roles":"edge"}`
	for name, test := range map[string]struct {
		others    []pt.Delta
		backdated pt.Delta
	}{
		"a rule":            {[]pt.Delta{grant("r", edges).At(day(5))}, service("s").By(edge)},
		"the first of two":  {[]pt.Delta{grant("r", edges).At(day(7)), grant("q", edges).At(day(5))}, service("s").By(edge)},
		"a deleted limit":   {[]pt.Delta{deletion("limit").By(admin).At(day(5))}, pt.Rotate(edge, heir)},
		"a right to rotate": {[]pt.Delta{pt.Change(pt.Rule("r", edges, "rotate")).By(admin).At(day(5))}, pt.Rotate(edge, heir)},
		"a key that is named": {
			[]pt.Delta{grant("r", `{"id":"heir"}`).At(day(3)), pt.Change(heir, pt.Delete("edge")).By(admin).At(day(5))},
			service("s").By(edge),
		},
	} {
		r := create(t, admin, edge, pt.Admins(), pt.NoRotation("limit", edges))
		r.expect(peer.Admitted, "", append(test.others, test.backdated.At(day(2)))...)
		if got := r.version(drivers.Options{VersionID: test.backdated.VersionID()}).Metadata.Updated; !got.Equal(day(5)) {
			t.Errorf("%s: the delta is of %v", name, got)
		}
	}
}

func TestLateDeltaLeavesEarlierVersionIDsAlone(t *testing.T) {
	admin := key("admin", "admin")
	r := create(t, admin, pt.Admins())
	first := service("first").By(admin).At(day(5))
	r.expect(peer.Admitted, "", first)
	r.expect(peer.Admitted, "", service("late").By(admin).At(day(3)))
	if got := itemsOf(t, r.version(drivers.Options{VersionID: first.VersionID()})); got != "admin first" {
		t.Errorf("by id: %s", got)
	}
	if got := r.version(drivers.Options{VersionTime: new(day(4))}); itemsOf(t, got) != "admin late" || got.Metadata.VersionID != "" {
		t.Errorf("by time: %s, %+v", itemsOf(t, got), got.Metadata)
	}
}

func TestSpellingsOfWhen(t *testing.T) {
	for when, want := range map[string]time.Time{
		"2024-03-02T01:00:00+01:00": day(2), "2024-03-02T00:00:00.123456": day(2), "2024-03-02 00:00:00+00:00": day(2),
		"2024-03-02T02:00:00+0200": day(2), "yesterday": {}, "0001-01-02T00:00:00Z": {}, "9999-12-31T23:59:59-01:00": {},
	} {
		genesis := pt.Raw("{}")
		genesis.When = when
		r := emptyReplica(t, genesis)
		r.expect(peer.Admitted, "", genesis)
		if got := r.version(drivers.Options{}).Metadata.Created; !got.Equal(want) {
			t.Errorf("%s: got %v", when, got)
		}
	}
}
