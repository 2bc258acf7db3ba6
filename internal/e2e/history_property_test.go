package e2e

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
)

// A chronicler fills a store with random evidence, and returns the DIDs that it is about.
type chronicler func(v vault, random *rand.Rand) []string

func sidetreeChronicler(network string) chronicler {
	return func(v vault, random *rand.Rand) []string {
		ledger := newSidetreeLedger(random, network)
		v.load(st.Archive(ledger.records...))
		return ledger.short
	}
}

// chronicleFactom has the managers' names begin with "m", since no document shows them.
func chronicleFactom(v vault, random *rand.Rand) []string {
	key := func(role string, n int) ft.Key { return ft.NewKey(ft.Ed25519, role+strconv.Itoa(n)) }
	chain := ft.Create(ft.Mainnet, "random", key("m", 0).Manager(0), key("m", 1).Manager(1), key("k", 0).DIDKey())
	item := func() ft.Item {
		n := random.IntN(4)
		return []ft.Item{
			key("m", n).Manager(n), key("k", n).DIDKey(), key("k", random.IntN(1000)).Named("k" + strconv.Itoa(n)).DIDKey(),
			ft.Service("s"+strconv.Itoa(n), "https://example.com/"+strconv.Itoa(random.IntN(1000))),
		}[random.IntN(4)]
	}
	for range 40 {
		switch signer, n := key("m", random.IntN(3)), random.IntN(100); {
		case n < 40:
			chain.Update(signer, item())
		case n < 55:
			chain.Update(signer, item().Revoked())
		case n < 65:
			chain.Update(signer, key("k", random.IntN(4)).DIDKey().Revoked("authentication"))
		case n < 80:
			replaced := item()
			chain.Update(signer, replaced.Revoked(), replaced)
		case n < 96:
			chain.Append(ft.Spam(1)[0], chain.Entries[random.IntN(len(chain.Entries))])
		case n < 97:
			chain.Upgrade(signer, "0.3.0")
		default:
			chain.Deactivate(signer)
		}
	}
	v.load(string(chain.Archive()))
	return []string{chain.DID()}
}

// chroniclePeer sends the deltas a little out of order, and in batches of any size.
func chroniclePeer(v vault, random *rand.Rand) []string {
	deltas, _ := pt.Unruly(strconv.Itoa(random.Int()), 30)
	id := deltas[0].DID()
	for range 6 {
		i, j := random.IntN(len(deltas)), random.IntN(len(deltas))
		deltas[i], deltas[j] = deltas[j], deltas[i]
	}
	for batch := range slices.Chunk(deltas, 1+random.IntN(12)) {
		submitPeer(v.t, v.Resolver, id, batch...)
	}
	return []string{id.String()}
}

func TestHistoryAgreesWithResolution(t *testing.T) {
	slowtest.SkipIfShort(t)
	for name, chronicle := range map[string]chronicler{
		"ion": sidetreeChronicler(st.ION), "sidetree": sidetreeChronicler(st.Sidetree), "factom": chronicleFactom, "peer": chroniclePeer,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			outcomes := map[did.Outcome]int{}
			for seed := range uint64(8) {
				t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
					v := vaultOf(t)
					ids := chronicle(v, rand.New(rand.NewPCG(seed, uint64(len(name)))))
					restored := vaultOf(t, v.exported())
					for _, text := range ids {
						id := v.url(text).DID
						events := v.pagedEvents(id, 0)
						for _, event := range events {
							outcomes[event.Outcome]++
						}
						v.expectVersionsOf(id, events)
						v.expectPagesOf(id, events)
						restored.expectSameAs(v, did.URL{DID: id})
					}
				})
			}
			if outcomes[did.Applied] < 30 || outcomes[did.Ignored] < 15 {
				t.Errorf("histories with %v show little", outcomes)
			}
		})
	}
}

func (v vault) expectPagesOf(id did.DID, events []did.Event) {
	v.t.Helper()
	for _, size := range []int{1, 2, 3, 7, len(events) - 1, len(events), len(events) + 1} {
		if paged := v.pagedEvents(id, max(size, 1)); !reflect.DeepEqual(paged, events) {
			v.t.Errorf("pages of %d:\n got %+v\nwant %+v", size, paged, events)
		}
	}
}

// pagedEvents returns none for a DID of which nothing is known.
func (v vault) pagedEvents(id did.DID, size int) (events []did.Event) {
	v.t.Helper()
	page := did.Page{Limit: size}
	for range 200 {
		history, err := v.History(v.t.Context(), id, page)
		if errors.Is(err, did.ErrNotFound) && page.Cursor == "" {
			return nil
		}
		if count := len(history.Events); err != nil || count == 0 || size > 0 && count > size {
			v.t.Fatalf("%+v has %d events: %v", page, count, err)
		}
		if events, page.Cursor = append(events, history.Events...), history.NextCursor; page.Cursor == "" {
			return events
		}
	}
	v.t.Fatal("the pages do not end")
	return nil
}

// expectVersionsOf also checks that each event's changes lead from one version to the next.
func (v vault) expectVersionsOf(id did.DID, events []did.Event) {
	v.t.Helper()
	var last did.Result
	var parts []string
	for i, event := range events {
		if event.Reason == "" || event.ReasonCode == "" || (event.VersionID != "") != (event.Outcome == did.Applied) {
			v.t.Errorf("event %d is %+v", i, event)
		}
		if event.Outcome != did.Applied {
			continue
		}
		var err error
		last, err = v.Resolve(v.t.Context(), did.URL{DID: id, Params: did.Params{"versionId": event.VersionID}})
		if err != nil || last.Metadata.VersionID != event.VersionID {
			v.t.Fatalf("event %d, %+v, resolves to %+v, %v", i, event, last.Metadata, err)
		}
		// A Sidetree operation that was anchored too early shares a later one's version, and lists no changes.
		if !strings.Contains(event.Reason, "took effect with") {
			parts = v.expectChanges(parts, event, last)
		}
	}
	current, err := v.Resolve(v.t.Context(), did.URL{DID: id})
	if err != nil && !errors.Is(err, did.ErrNotFound) || !reflect.DeepEqual(current, last) {
		v.t.Errorf("%s is %s, %v, but its last applied event gives %s", id, current.Document, err, last.Document)
	}
}

func (v vault) expectChanges(parts []string, event did.Event, version did.Result) []string {
	v.t.Helper()
	for _, id := range slices.Concat(event.Removed.Keys, event.Removed.Services) {
		i := slices.Index(parts, id)
		if i < 0 {
			v.t.Fatalf("%+v removes what is not in %q", event, parts)
		}
		parts = slices.Delete(parts, i, i+1)
	}
	parts = slices.Concat(parts, event.Added.Keys, event.Added.Services)
	document, err := diddoc.Parse(version.Document)
	if err != nil {
		v.t.Fatal(err)
	}
	var want []string
	for _, part := range slices.Concat(document.Keys(), document.Services()) {
		want = append(want, part.ID)
	}
	got := slices.DeleteFunc(slices.Clone(parts), func(id string) bool { return strings.HasPrefix(id, "#m") })
	// A did:peer that has lost its last key may have services left, which are not served.
	isEmptied := version.Metadata.Deactivated && len(want) == 0 && strings.HasPrefix(document.ID, "did:peer:")
	if slices.Sort(got); !slices.Equal(got, slices.Sorted(slices.Values(want))) && !isEmptied {
		v.t.Fatalf("the events up to %+v leave %q, and the document has %q", event, got, want)
	}
	return parts
}
