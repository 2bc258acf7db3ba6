package factom

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/factomentry"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/method/signers"
	"github.com/didresolver/didresolver/registrar"
)

const (
	nonceSize     = 32
	awaitingBlock = "The network has the entry. It resolves once it is in a block, within about ten minutes."
)

var errNoServer = did.ErrFeatureNotSupported.Withf(
	"a did:factom is written to a factomd, not to a server: name the node in %s or %s",
	urlSetting(wire.Mainnet), urlSetting(wire.Testnet))

// Create implements [method.Registrar].
func (p plugin) Create(
	ctx context.Context, network string, change registrar.Change, options registrar.Options,
) (result registrar.Result, err error) {
	name, isKnown := map[string]wire.Network{
		"factom": wire.Mainnet, "factom:mainnet": wire.Mainnet, "factom:testnet": wire.Testnet,
	}[network]
	if !isKnown {
		return result, did.ErrMethodNotSupported.Withf("%.60q is neither factom nor factom:testnet", network)
	}
	pay, err := p.payerFor(name, options)
	if err != nil {
		return result, err
	}
	held := signers.New(options)
	first, err := p.composeFirst(ctx, name, change, held)
	if err != nil {
		return result, err
	}
	id, entries := didOf(first.Chain), []wire.Entry{first}
	if options.DryRun {
		options.Progress("The DID would be " + id.String() + ".")
		return dryRun(ctx, id, entries, held, options)
	}
	// Only a node that is current says that a chain does not exist.
	if _, err := p.followers[name].catchUp(ctx, first.Chain, true); !errors.Is(err, did.ErrNotFound) {
		return result, cmp.Or(err, errors.New("the node claims to have a chain that was never written"))
	}
	if err := pay.quote(ctx, entries, options.Progress); err != nil {
		return result, err
	}
	if err := held.Save(ctx, id, jsontree.Encode(describe(first))); err != nil {
		return result, err
	}
	if result, err = p.publish(ctx, pay, entries, time.Now()); err != nil {
		err = fmt.Errorf("the keys of %s are saved, and its first update will publish it: %w", id, err)
	} else if result.Pending == "" {
		held.MarkPublished(ctx, id)
	}
	return result, err
}

// payerFor returns none for a dry run, which needs neither a node nor credits.
func (p plugin) payerFor(network wire.Network, options registrar.Options) (payer, error) {
	switch {
	case options.To != "":
		return payer{}, errNoServer
	case options.DryRun:
		return payer{}, nil
	}
	return p.payer(network)
}

func (p plugin) publish(ctx context.Context, pay payer, entries []wire.Entry, at time.Time) (registrar.Result, error) {
	chain := entries[0].Chain
	isInBlock, err := pay.publish(ctx, entries, at)
	if p.followers[chain.Network].recentHeads.Invalidate(chain.ID); err != nil {
		return registrar.Result{}, err
	}
	result := registrar.Result{DID: didOf(chain), Request: requestOf(entries)}
	if !isInBlock {
		result.Pending = awaitingBlock
	}
	return result, nil
}

func dryRun(
	ctx context.Context, id did.DID, entries []wire.Entry, held *signers.Set, options registrar.Options,
) (registrar.Result, error) {
	cost := 0
	for _, entry := range entries {
		cost += wire.Cost(entry)
	}
	options.Progress("This would cost " + credits(cost) + ".")
	return registrar.Result{DID: id, Request: requestOf(entries)}, held.Save(ctx, id, nil)
}

func (p plugin) composeFirst(
	ctx context.Context, network wire.Network, change registrar.Change, held *signers.Set,
) (wire.Entry, error) {
	if len(change.Patch) > 0 {
		return wire.Entry{}, method.Refusef(did.ReasonMalformed, "a first entry takes a document, not a patch")
	}
	nonce := make([]byte, nonceSize)
	_, _ = rand.Read(nonce) // It never fails.
	first := wire.Entry{ExtIDs: factomentry.FirstExtIDs(nonce)}
	first.Chain = wire.Chain{Network: network, ID: wire.ChainID(first.ExtIDs)}
	c := newContent(first.Chain, rules.NewHistory(first.Chain, p.entries.compat), held)
	if err := c.readDocument(change.Document); err != nil {
		return first, method.Refusef(did.ReasonMalformed, "the document: %v", err)
	}
	if err := c.addAll(ctx, change); err != nil {
		return first, err
	}
	if err := c.addAll(ctx, registrar.Change{AddKeys: c.defaultKeys()}); err != nil {
		return first, err
	}
	first.Content = factomentry.FirstContent(c.add)
	if err := c.history.Add(first).Err; err != nil {
		return first, method.Refusef(evidence.CodeOf(err), "the entry would make no DID: %v", err)
	}
	return first, cmp.Or(c.checkIDs(), checkControllable(c.history))
}

// defaultKeys returns what a first entry still lacks: a DID key, and a management key of priority 0.
func (c *content) defaultKeys() (added []registrar.NewKey) {
	if len(c.add[factomentry.DIDKeys]) == 0 {
		added = append(added, registrar.NewKey{ID: c.freeName("key-", 1)})
	}
	if !slices.ContainsFunc(c.add[factomentry.ManagementKeys], hasHighestPriority) {
		added = append(added, registrar.NewKey{ID: c.freeName("management-", 0), Priority: new(0)})
	}
	return added
}

func (c *content) freeName(prefix string, number int) string {
	for taken := c.addedNames(); slices.Contains(taken, prefix+strconv.Itoa(number)); {
		number++
	}
	return prefix + strconv.Itoa(number)
}

// checkControllable asks for more than the rules do, which are content with a key of priority 0 that cannot sign.
func checkControllable(history *rules.History) error {
	if !slices.ContainsFunc(history.Managers(), rules.Active.IsHighest) {
		return method.Refusef(did.ReasonConflict, "it would leave no management key of priority 0 that can sign")
	}
	return nil
}

// describe returns an entry as factomd's call "entry" does, with its hash, its cost, and what a reveal takes.
func describe(entry wire.Entry) *jsontree.Object {
	var extIDs []any
	for _, extID := range entry.ExtIDs {
		extIDs = append(extIDs, hex.EncodeToString(extID))
	}
	return jsontree.NewObject().Set("chainid", entry.Chain.ID.String()).Set("extids", extIDs).
		Set("content", hex.EncodeToString(entry.Content)).Set("entryhash", wire.EntryHash(entry).String()).
		Set("credits", jsontree.Number(strconv.Itoa(wire.Cost(entry)))).
		Set("entry", hex.EncodeToString(wire.RawEntry(entry)))
}

// requestOf has no commits, since whoever saw one could spend its credits.
func requestOf(entries []wire.Entry) json.RawMessage {
	described := []any{}
	for _, entry := range entries {
		described = append(described, describe(entry))
	}
	return jsontree.Encode(described)
}

// readCreation is the inverse of describe. The chain id does not cover the content, so the hash is checked too.
func readCreation(chain wire.Chain, text []byte) (wire.Entry, error) {
	var saved struct {
		ExtIDs    []string
		Content   string
		EntryHash evidence.Hash
	}
	err := json.Unmarshal(text, &saved)
	decode := func(digits string) []byte {
		data, _ := hex.DecodeString(digits) // On failure the hash does not match.
		return data
	}
	first := wire.Entry{Chain: chain, Content: decode(saved.Content)}
	for _, extID := range saved.ExtIDs {
		first.ExtIDs = append(first.ExtIDs, decode(extID))
	}
	if err != nil || !wire.IsFirst(first) || !wire.Fits(first) || wire.EntryHash(first) != saved.EntryHash {
		return first, errors.New("the first entry that is saved with the DID's keys is damaged")
	}
	return first, nil
}
