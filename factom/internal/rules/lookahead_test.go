package rules

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

// sameAsAdd feeds a chain to AddAll in pages, and returns the history and how
// often each reason was given.
func sameAsAdd(t *testing.T, c *chain, compat bool, pageSize int) (*History, map[string]int) {
	t.Helper()
	single, paged := NewHistory(wiretest.Chain(c.ChainName), compat), NewHistory(wiretest.Chain(c.ChainName), compat)
	next, codes := 0, map[string]int{}
	for page := range slices.Chunk(wiretest.Entries(c.Entries...), pageSize) {
		paged.AddAll(page, func(i int, got EntryVerdict) bool {
			entry := page[i]
			want := single.Add(wiretest.Entry(c.Entries[next]))
			if entry.Position != c.Entries[next].Position || fmt.Sprint(got) != fmt.Sprint(want) {
				t.Fatalf("entry %d, %s\n got %v\nwant %v", next, entry.Content, got, want)
			}
			if next++; got.Err != nil {
				codes[string(evidence.CodeOf(got.Err))]++
			}
			return true
		})
	}
	if next != len(c.Entries) || state(paged) != state(single) || paged.Size() != single.Size() {
		t.Fatalf("after %d of %d entries\n got %s\nwant %s", next, len(c.Entries), state(paged), state(single))
	}
	return paged, codes
}

func TestMalformedOfferOfAKeyCostsOnlyItsEntry(t *testing.T) {
	for _, offer := range []string{`[{}]`, `[{"id":"#cold"}]`, `[null]`, `[1]`, `{}`, `null`} {
		c := standard()
		c.Append(c.Signed("DIDUpdate", key("stranger").Named("cold"), []byte(`{"add":{"managementKey":`+offer+`}}`)))
		c.Update(key("cold"), service("new"))
		if h, _ := sameAsAdd(t, c, false, len(c.Entries)); h.Versions != 2 {
			t.Errorf("after an offer of %s there are %d versions", offer, h.Versions)
		}
	}
}

func TestKeyOfferedWithoutAuthorityNeverSigns(t *testing.T) {
	c, usurper := standard(), key("usurper").Named("cold")
	c.Update(key("hot"), key("cold").Manager(0).Revoked(), usurper.Manager(0))
	c.Update(usurper, service("forged"))
	c.Update(key("cold"), service("own"))
	h, _ := sameAsAdd(t, c, false, len(c.Entries))
	if h.Versions != 2 || h.active[itemID{services, "own"}] == nil {
		t.Errorf("%d versions, and the last is %s", h.Versions, latest(h))
	}
}

func TestStrangerCannotHaveACostlyKeyTried(t *testing.T) {
	c, costly := standard(), factomtest.NewKey(factomtest.RSA, "rsa")
	h, _ := replay(c, false)
	offer := c.Update(key("stranger").Named("cold"), costly.Manager(1))
	if ahead := lookAheadOf(h, wiretest.Entries(offer, c.Update(costly))); ahead[1].signer != nil {
		t.Error("a signature was checked with an RSA key that nobody has admitted")
	}
}

// contestedChain has few names and many keys for each, so that the key last
// offered under a name is often not the live one.
func contestedChain(random *rand.Rand, compat bool, pool []factomtest.Key) *chain {
	names := []string{"cold", "warm", "hot", "extra"}
	c := standard()
	h, _ := replay(c, compat)
	offered := map[string][]factomtest.Key{"cold": {key("cold")}, "warm": {key("warm")}, "hot": {key("hot")}, "extra": {key("extra")}}
	signerFor := func(name string) factomtest.Key {
		candidates := offered[name]
		for _, k := range candidates {
			if live := h.active[itemID{managementKeys, name}]; live != nil && slices.Equal(live.signingKey().Bytes(), k.Public) && random.IntN(3) > 0 {
				return k
			}
		}
		return pick(random, candidates[len(candidates)-1], pick(random, candidates...))
	}
	for n := range 100 {
		signer, name := signerFor(pick(random, names...)), pick(random, names...)
		heir := pick(random, pool...).Named(name)
		offer := heir.Manager(slices.Index(names, name))
		switch random.IntN(12) {
		case 0, 1, 2, 3:
			c.Update(signer, offer.Revoked(), offer)
			offered[name] = append(offered[name], heir)
		case 4:
			c.Update(signer, pick(random, offer, offer.Revoked()))
			offered[name] = append(offered[name], heir)
		case 5:
			flaw := pick(random, "id", "type", "priority", "controller")
			c.Update(signer, offer.Revoked(), offer, key("x").Manager(9).With(flaw, pick[any](random, nil, -1, "EdDSA")))
			offered[name] = append(offered[name], heir)
		case 6:
			c.Append(pick(random, c.Entries...))
		case 7:
			c.Append(c.Signed("DIDUpdate", signer, []byte(pick(random, ``, `[]`, `{"add":1}`, `{"add":{"managementKey":[1]}}`))))
		case 8:
			if n < 90 { // An early end would leave the rest of the chain idle.
				signer = key("stranger").Named(signer.Name)
			}
			c.Append(pick(random, c.Signed("DIDDeactivation", signer, nil),
				c.Signed("DIDMethodVersionUpgrade", signer, []byte(`{"didMethodVersion":"1.0.0"}`))))
		default:
			c.Update(signer, service("s"+strconv.Itoa(n)))
		}
		h.Add(wiretest.Entry(c.Entries[len(c.Entries)-1]))
	}
	return c
}

func TestAddAllIsAddForEachEntry(t *testing.T) {
	pool := []factomtest.Key{factomtest.NewKey(factomtest.RSA, "rsa")}
	for i := range 60 {
		pool = append(pool, factomtest.NewKey([]factomtest.Algorithm{factomtest.Ed25519, factomtest.Secp256k1}[i%2], "heir-"+strconv.Itoa(i)))
	}
	seen := map[string]int{}
	for seed := range uint64(24) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			random, compat := rand.New(rand.NewPCG(seed, 0)), seed%2 == 1
			c := contestedChain(random, compat, pool)
			h, codes := sameAsAdd(t, c, compat, pick(random, 1+random.IntN(8), 33+random.IntN(30), len(c.Entries)))
			for code, count := range codes {
				seen[code] += count
			}
			seen[string(did.ReasonValid)] += h.Versions - 1
		})
	}
	for _, code := range []string{
		string(did.ReasonValid), string(did.ReasonBadSignature), string(did.ReasonUnauthorized), string(did.ReasonWrongKey), string(did.ReasonReplayed),
	} {
		if seen[code] < 24 {
			t.Errorf("the chains are too tame: %q came up %d times", code, seen[code])
		}
	}
}

func lookAheadOf(h *History, entries []wire.Entry) []precheck {
	ahead := concurrent.NewHeadStart(len(entries))
	defer ahead.Stop()
	return h.lookAhead(entries, ahead)
}

// BenchmarkAddAll reports how many times faster than Add it is on a chain of valid updates.
func BenchmarkAddAll(b *testing.B) {
	for name, algorithm := range map[string]factomtest.Algorithm{
		"Ed25519": factomtest.Ed25519, "secp256k1": factomtest.Secp256k1,
	} {
		b.Run(name, func(b *testing.B) {
			signer := factomtest.NewKey(algorithm, "root")
			c := create(signer.Manager(0))
			for i := range 500 {
				c.Update(signer, service(strconv.Itoa(i)))
			}
			chain, entries := wiretest.Chain(c.ChainName), wiretest.Entries(c.Entries...)
			var serial, parallel time.Duration
			for b.Loop() {
				one, all, started := NewHistory(chain, false), NewHistory(chain, false), time.Now()
				for _, entry := range entries {
					one.Add(entry)
				}
				between := time.Now()
				all.AddAll(entries, func(int, EntryVerdict) bool { return true })
				serial, parallel = serial+between.Sub(started), parallel+time.Since(between)
				if one.Versions != len(entries) || all.Versions != len(entries) {
					b.Fatal("an update was ignored")
				}
			}
			b.ReportMetric(float64(serial)/float64(parallel), "speedup")
		})
	}
}
