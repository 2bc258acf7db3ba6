package rules

import (
	"sync"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// A precheck is the costly part of judging an entry, done ahead. It decides nothing,
// and its signature counts only if the key turns out to be the signer.
type precheck struct {
	content *jsontree.Object
	signer  *item
	// verifies waits for the result, or works it out if nobody has begun to.
	verifies func() bool
}

// AddAll is [History.Add] for each entry in turn, with the signatures checked in parallel.
func (h *History) AddAll(entries []wire.Entry, judged func(wire.Entry, EntryVerdict)) {
	if len(entries) > 0 && len(h.Versions) == 0 {
		judged(entries[0], h.Add(entries[0]))
		entries = entries[1:]
	}
	ahead := concurrent.NewHeadStart(len(entries))
	defer ahead.Stop()
	prechecks := h.lookAhead(entries, ahead)
	for i, entry := range entries {
		judged(entry, h.add(entry, prechecks[i]))
	}
}

// lookAhead guesses each signer: the last key that was offered under its name. As
// in the judging itself, an entry that names no such key costs next to nothing.
func (h *History) lookAhead(entries []wire.Entry, ahead *concurrent.HeadStart) []precheck {
	prechecks := make([]precheck, len(entries))
	if h.Ended() || h.legacyKeys != nil {
		return prechecks
	}
	offered := map[string]*item{}
	for i, entry := range entries {
		name, err := h.signerName(entry)
		if err != nil || extID(entry, 0) != "DIDUpdate" || !wire.Fits(entry) {
			continue
		}
		signer := offered[name]
		if signer == nil {
			signer = h.live[itemID{managementKeys, name}]
		}
		if signer == nil || signer.key.Kind() == "" {
			continue
		}
		content, err := parseContent(entry)
		if err != nil {
			continue
		}
		prechecks[i] = precheck{content, signer, sync.OnceValue(func() bool {
			return verifies(signer.key, signedDigest(entry), entry.ExtIDs[signatureIndex])
		})}
		ahead.Offer(prechecks[i].verifies)
		if add, _ := content.Object("add"); add.Has(string(managementKeys)) {
			items, _ := h.parseItems(jsontree.NewObject().Set(string(managementKeys), add.Get(string(managementKeys))))
			for _, it := range items {
				// Anyone can make an offer, and a large RSA key is slow to check with.
				if it.key.Kind() != keys.RSA {
					offered[it.id.name] = it
				}
			}
		}
	}
	return prechecks
}

// verify uses the result from ahead if that was for the same key.
func (p precheck) verify(key keys.Public, digest evidence.Hash, signature []byte) bool {
	if p.signer != nil && p.signer.key.Equal(key) {
		return p.verifies()
	}
	return verifies(key, digest, signature)
}
