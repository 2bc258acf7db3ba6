package factom

import (
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func withoutNode(t testing.TB) *fixture {
	f := newFixture(t)
	f.restart("")
	return f
}

func TestIdentifiers(t *testing.T) {
	f := withoutNode(t)
	check(t, f.add(f.chain.Entries...))
	digits := f.chain.ID.String()
	for id, want := range map[string]string{
		digits: "a, store", "mainnet:" + strings.ToUpper(digits): "a, store", "testnet:" + digits: unknownNetwork,
		digits[1:]: "invalid DID", digits + "00": "invalid DID", "g" + digits[1:]: "invalid DID", ":" + digits: "invalid DID",
		"Mainnet:" + digits: "invalid DID", "devnet:" + digits: "invalid DID", "mainnet:mainnet:" + digits: "invalid DID",
	} {
		parsed, err := did.Parse("did:factom:" + id)
		check(t, err)
		result, err := f.driver.Resolve(t.Context(), parsed, drivers.Options{})
		if got := summarize(result, err); got != want || err == nil && result.Metadata.CanonicalID != f.chain.DID() {
			t.Errorf("%s: got %q with %+v, want %q", id, got, result.Metadata, want)
		}
	}
}

func TestChainIsNotFoundOnlyOnANetworkOfWhichSomethingIsKnown(t *testing.T) {
	f := withoutNode(t)
	id, err := did.Parse(f.chain.DID())
	check(t, err)
	want := func(kind did.ErrorKind) {
		t.Helper()
		_, resolveErr := f.resolve(t.Context(), drivers.Options{})
		_, historyErr := f.driver.History(t.Context(), id, did.Page{})
		for _, err := range []error{resolveErr, historyErr} {
			if did.KindOf(err) != kind || !strings.Contains(err.Error(), "DIDRESOLVER_FACTOM_MAINNET_URL") {
				t.Errorf("got %v, want %s", err, kind)
			}
		}
	}
	want(did.ErrFeatureNotSupported)
	check(t, f.add(factomtest.Create(factomtest.Testnet, "another", root().Manager(0)).Entries...))
	want(did.ErrFeatureNotSupported)
	check(t, f.add(factomtest.Create(factomtest.Mainnet, "another", root().Manager(0)).Entries...))
	want(did.ErrNotFound)
}

func TestVersions(t *testing.T) {
	f := withoutNode(t)
	first, second := f.chain.Entries[0], f.chain.Update(root(), service("b"))
	spam, third := f.chain.Append(factomtest.Spam(1)...), f.chain.Update(root(), service("a").Revoked())
	f.chain.Deactivate(root())
	check(t, f.add(f.chain.Entries...))
	byID := func(e factomtest.Entry) drivers.Options {
		return drivers.Options{VersionID: factomtest.Hash(e).String()}
	}
	at := func(moment time.Time) drivers.Options { return drivers.Options{VersionTime: &moment} }

	f.want(", store")
	f.wantWith(byID(first), "a, store")
	f.wantWith(drivers.Options{VersionID: strings.ToUpper(byID(third).VersionID)}, "b, store")
	f.wantWith(byID(spam), notFound)
	f.wantWith(drivers.Options{VersionID: "1"}, string(did.ErrInvalidOptions))
	f.wantWith(at(first.Time.Add(-time.Second)), notFound)
	f.wantWith(at(second.Time.Add(-time.Second)), "a, store")
	f.wantWith(at(second.Time), "a b, store")

	result, err := f.resolve(t.Context(), byID(second))
	check(t, err)
	if m := result.Metadata; !m.Created.Equal(first.Time) || !m.Updated.Equal(second.Time) || !m.NextUpdate.Equal(third.Time) ||
		m.VersionID != byID(second).VersionID || m.NextVersionID != byID(third).VersionID || !m.Deactivated {
		t.Errorf("the metadata is %+v", m)
	}
}

func TestEntriesMayArriveInAnyOrder(t *testing.T) {
	f := withoutNode(t)
	revocation := f.chain.Update(root(), service("a").Revoked())
	check(t, f.add(f.chain.Update(root(), service("b"))))
	f.want(notFound)
	check(t, f.add(f.chain.Entries[0]))
	f.want("a b, store")
	check(t, f.add(revocation))
	f.want("b, store")
}

func TestChainPastALimitIsRefused(t *testing.T) {
	for name, lower := range map[string]func(*limits){
		"entries": func(l *limits) { l.chainEntries = minLongChain + 2 },
		"size":    func(l *limits) { l.historySize = 4000 },
	} {
		t.Run(name, func(t *testing.T) {
			f := withoutNode(t)
			lower(&f.driver.entries.limits)
			f.chain.Append(factomtest.Spam(minLongChain)...)
			f.chain.Update(root(), service("b").With("padding", strings.Repeat("x", 1000)))
			check(t, f.add(f.chain.Entries...))
			f.want("a b, store")
			check(t, f.add(f.chain.Append(factomtest.Spam(1)...)))
			f.want(unavailable)
			f.want(unavailable)
		})
	}
}

func TestSpamPastTheLimitDoesNotHideADeactivation(t *testing.T) {
	f := withoutNode(t)
	f.driver.entries.limits.chainEntries = 2
	f.chain.Deactivate(root())
	f.chain.Append(factomtest.Spam(minLongChain)...)
	check(t, f.add(f.chain.Entries...))
	f.want(", store")
}
