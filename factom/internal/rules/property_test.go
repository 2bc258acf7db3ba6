package rules

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/didresolver/didresolver/factom/internal/wire/wiretest"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
)

func pick[V any](random *rand.Rand, values ...V) V { return values[random.IntN(len(values))] }

// An intruder has every private key but those of the active managers above "hot",
// and can copy whatever the owner has written.
type intruder struct {
	random *rand.Rand
	chain  *chain
	// powerless holds revoked managers, DID keys and strangers.
	powerless []factomtest.Key
	copies    []factomtest.Entry
}

func (i intruder) harmless() items {
	name := "x" + strconv.Itoa(i.random.IntN(1000))
	return items{pick(i.random, service(name), key(name).DIDKey(), key(name).Manager(5), key("open").DIDKey().Revoked())}
}

func (i intruder) entry() factomtest.Entry {
	kind := pick(i.random, "DIDUpdate", "DIDUpdate", "DIDMethodVersionUpgrade", "DIDDeactivation")
	content := map[string][]byte{
		"DIDUpdate": factomtest.UpdateContent(i.harmless()...), "DIDMethodVersionUpgrade": []byte(`{"didMethodVersion":"9.0.0"}`),
	}[kind]
	signer, copied := pick(i.random, i.powerless...), pick(i.random, i.copies...)
	switch i.random.IntN(8) {
	case 0:
		return i.chain.Signed(kind, signer, content)
	case 1:
		return i.chain.Signed(kind, signer.Named(pick(i.random, "cold", "warm", "hot")), content)
	case 2:
		return i.chain.Signed("DIDUpdate", signer, factomtest.UpdateContent(signer.Manager(0)))
	case 3: // The owner's own signature, made for another DID.
		return factomtest.Create(factomtest.Mainnet, "another").Signed(kind, key("cold"), content)
	case 4:
		return factomtest.Entry{ExtIDs: copied.ExtIDs, Content: content}
	case 5:
		cut := i.random.IntN(2) * i.random.IntN(len(copied.Content))
		return factomtest.Entry{ExtIDs: slices.Concat(copied.ExtIDs, [][]byte{copied.Content[:cut]}), Content: copied.Content[cut:]}
	case 6:
		return i.chain.Signed("DIDDeactivation", key("hot"), nil, signer.Name)
	default:
		overreach := pick(i.random,
			key("x").Manager(i.random.IntN(3)), key("cold").Manager(0).Revoked(), key("warm").Manager(1).Revoked(),
			key("guarded").DIDKey().Revoked(), key("guarded").DIDKey().Revoked("publicKey"), service("vault").Revoked(),
			key("x").Named("guarded").DIDKey(), key("x").Named("cold").Manager(9))
		return i.chain.Signed("DIDUpdate", key("hot"), factomtest.UpdateContent(append(i.harmless(), overreach)...))
	}
}

func TestEntriesWithoutAuthorityChangeNothing(t *testing.T) {
	slowtest.SkipIfShort(t)
	strangers := []factomtest.Key{
		key("open"), key("guarded"), key("stranger"), factomtest.NewKey(factomtest.Secp256k1, "k1"), factomtest.NewKey(factomtest.RSA, "rsa"),
	}
	for seed := range uint64(40) {
		random, c, compat := rand.New(rand.NewPCG(seed, 0)), standard(), seed%2 == 1
		attacked, _ := replay(c, compat)
		alone, _ := replay(c, compat)
		i := intruder{random, c, slices.Clone(strangers), slices.Clone(c.Entries)}
		own := func(signer factomtest.Key, changes ...factomtest.Item) {
			entry := c.Update(signer, changes...)
			if a, b := attacked.Add(wiretest.Entry(entry)), alone.Add(wiretest.Entry(entry)); a.Err != nil || b.Err != nil {
				t.Fatalf("seed %d: the owner's entry got %v, and undisturbed %v", seed, a.Err, b.Err)
			}
			i.copies = append(i.copies, entry)
		}
		for round := range 3 {
			// What is added and then revoked is what a replay could bring back.
			name := "deputy-" + strconv.Itoa(round)
			deputy := factomtest.NewKey(pick(random, factomtest.Ed25519, factomtest.Secp256k1), name)
			own(key("cold"), deputy.Manager(1))
			own(deputy, service(name))
			own(key("warm"), service(name+"-b"))
			own(key("cold"), deputy.Manager(1).Revoked(), service(name).Revoked(), service(name+"-b").Revoked())
			i.powerless = append(i.powerless, deputy)
			for range random.IntN(30) {
				entry := c.Append(i.entry())
				if attacked.Add(wiretest.Entry(entry)).Err == nil || state(attacked) != state(alone) {
					t.Fatalf("seed %d: %q with %s changed the DID", seed, entry.ExtIDs, entry.Content)
				}
			}
		}
	}
}

func TestStrangersEntriesTakeNoMemory(t *testing.T) {
	c := standard()
	before, _ := replay(c, false)
	for i, spam := range factomtest.Spam(50) {
		c.Append(spam, c.Signed("DIDUpdate", key("stranger").Named("cold"), []byte("{}"), strconv.Itoa(i)))
	}
	if h, _ := replay(c, false); h.Size() != before.Size() || len(h.used) != len(before.used) {
		t.Errorf("the size went from %d to %d, with %d marks kept", before.Size(), h.Size(), len(h.used))
	}
}
