package rules

import (
	"sync"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A precheck holds the parsed content of an entry, and a signature check that was started early with the key
// that will probably turn out to be its signer. It never changes a verdict.
type precheck struct {
	content *jsontree.Object
	signer  *item
	// verifies waits for the result of the check, or runs the check if it has not started.
	verifies func() bool
}

// AddAll has the effect of [History.Add] on each entry in order, but verifies the signatures in parallel.
// BenchmarkAddAll measures the gain. It stops when judged, which is given the entry's index, returns false.
func (h *History) AddAll(entries []wire.Entry, judged func(int, EntryVerdict) bool) {
	first := 0
	if len(entries) > 0 && h.Versions == 0 {
		if first = 1; !judged(0, h.Add(entries[0])) {
			return
		}
	}
	ahead := concurrent.NewHeadStart(len(entries))
	defer ahead.Stop()
	for i, check := range h.lookAhead(entries[first:], ahead) {
		if !judged(first+i, h.add(entries[first+i], check)) {
			return
		}
	}
}

// lookAhead starts the signature checks of the updates. It guesses that the signer is the key that an earlier
// one of these entries last tried to add under that name, or else the active key of that name. An entry that
// names neither is skipped, so spam stays cheap.
func (h *History) lookAhead(entries []wire.Entry, ahead *concurrent.HeadStart) []precheck {
	prechecks := make([]precheck, len(entries))
	if h.Ended() || h.isLegacy() {
		return prechecks
	}
	proposed := map[string]*item{}
	for i, entry := range entries {
		name, err := h.signerName(entry)
		if err != nil || extID(entry, 0) != "DIDUpdate" || !wire.Fits(entry) {
			continue
		}
		signer := proposed[name]
		if signer == nil {
			signer = h.active[itemID{managementKeys, name}]
		}
		if signer == nil || signer.signingKey().Kind() == "" {
			continue
		}
		content, err := parseContent(entry)
		if err != nil {
			continue
		}
		key := signer.signingKey()
		prechecks[i] = precheck{content, signer, sync.OnceValue(func() bool {
			return verifies(key, signedDigest(entry), entry.ExtIDs[signatureIndex])
		})}
		ahead.Offer(prechecks[i].verifies)
		if add, _ := content.Object("add"); add.Has(string(managementKeys)) {
			items, _ := h.parseItems(jsontree.NewObject().Set(string(managementKeys), add.Get(string(managementKeys))))
			for _, it := range items {
				// Anyone can write an entry that tries to add a key, and a large RSA key is slow to verify
				// with.
				if it.signingKey().Kind() != keys.RSA {
					proposed[it.Name] = it
				}
			}
		}
	}
	return prechecks
}

// verify uses the early result if the key was guessed right.
func (p precheck) verify(key keys.Public, digest evidence.Hash, signature []byte) bool {
	if p.signer != nil && p.signer.signingKey().Equal(key) {
		return p.verifies()
	}
	return verifies(key, digest, signature)
}
