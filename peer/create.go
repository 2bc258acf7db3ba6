package peer

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/signers"
	"github.com/didresolver/didresolver/internal/request/supplied"
	"github.com/didresolver/didresolver/peer/internal/rules"
	"github.com/didresolver/didresolver/registrar"
)

// Create implements [method.Registrar]. It makes a did:peer:1, the only form that can be changed.
func (p *plugin) Create(
	ctx context.Context, network string, change registrar.Change, options registrar.Options,
) (registrar.Result, error) {
	if network != "peer" && network != "peer:1" {
		return registrar.Result{}, did.ErrFeatureNotSupported.Withf("only a did:peer:1 can be made: ask for \"peer\"")
	}
	to, err := p.destination(options)
	if err != nil {
		return registrar.Result{}, err
	}
	defer to.close()
	held := signers.New(options)
	fragment, err := composeGenesis(ctx, change, held)
	if err != nil {
		return registrar.Result{}, err
	}
	id, genesis, err := signGenesis(ctx, fragment, held)
	if err != nil {
		return registrar.Result{}, err
	}
	deltas := []json.RawMessage{genesis}
	result := registrar.Result{DID: id, Request: encodeBatch(deltas)}
	if options.DryRun {
		options.Progress("The DID would be " + id.String() + ".")
		return result, held.Save(ctx, id, nil)
	}
	// Asking first finds a wrong address or token before a DID is saved that nobody has.
	exists := func(admitted []json.RawMessage) error {
		if len(admitted) > 1 {
			return method.Refusef(did.ReasonAlreadyCreated, "this document made %s, which has changed since", id)
		}
		return nil
	}
	admitted, err := to.admitted(ctx, id)
	if err := cmp.Or(err, exists(admitted)); err != nil {
		return registrar.Result{}, err
	}
	if err := held.Save(ctx, id, genesis); err != nil {
		return registrar.Result{}, err
	}
	if err := to.send(ctx, id, deltas, guard{len(admitted), exists}); err != nil {
		return registrar.Result{}, fmt.Errorf(
			"the keys of %s are saved, and its first update will publish it: %w", id, err)
	}
	held.MarkPublished(ctx, id)
	return result, nil
}

func composeGenesis(ctx context.Context, change registrar.Change, held *signers.Set) (peerdelta.Fragment, error) {
	if len(change.Patch) > 0 {
		return peerdelta.Fragment{}, method.Refusef(did.ReasonMalformed, "a genesis takes a document, not a patch")
	}
	document, err := readDocument(change.Document)
	if err != nil {
		return peerdelta.Fragment{}, method.Refusef(did.ReasonMalformed, "the document: %v", err)
	}
	fragment := peerdelta.Fragment{Object: document.Rest}
	for _, key := range document.Keys {
		if !key.Method.Has("controller") {
			key.Method.Set("controller", "#id")
		}
		fragment.AddKey(key.Method, references([]string{key.ID})[0], key.Relationships, nil)
	}
	if len(document.Keys)+len(change.AddKeys) == 0 {
		change.AddKeys = []registrar.NewKey{{ID: "key-1"}}
	}
	for _, key := range change.AddKeys {
		if err := addNewKey(ctx, fragment, key, nil, held); err != nil {
			return fragment, err
		}
	}
	for _, service := range document.Services {
		fragment.AddService(service)
	}
	if err := addServices(fragment, change.AddServices); err != nil || fragment.Has("authorization") {
		return fragment, err
	}
	// The key that may change the DID has no relationship, so that it can be kept away from daily use.
	admin := registrar.NewKey{ID: "admin-1"}
	for n := 2; strings.Contains(string(jsontree.Encode(fragment.Object)), admin.ID+`"`); n++ {
		admin.ID = "admin-" + strconv.Itoa(n)
	}
	err = addNewKey(ctx, fragment, admin, &oldKey{OwnKey: rules.OwnKey{Roles: []string{peerdelta.AdminRole}}}, held)
	fragment.AddRule(peerdelta.Admins())
	return fragment, err
}

func readDocument(text []byte) (supplied.Document, error) {
	if len(text) == 0 {
		return supplied.Document{Rest: jsontree.NewObject()}, nil
	}
	object, err := supplied.Parse(text)
	if err != nil {
		return supplied.Document{}, err
	}
	return supplied.ReadDocument(object)
}

// signGenesis signs with the first key at hand that the rules accept.
func signGenesis(
	ctx context.Context, fragment peerdelta.Fragment, held *signers.Set,
) (id did.DID, signed json.RawMessage, err error) {
	delta := peerdelta.New(fragment.Object, time.Now())
	id, _ = did.Parse(peerdelta.DIDOf(delta.Fragment)) // Base58 is valid in any DID.
	if verdict, err := Preview(id, peerdelta.Encode(delta)); err != nil || verdict.Outcome == Refused {
		return id, nil, cmp.Or(err, method.Refusef(verdict.ReasonCode, "the genesis is refused: %s", verdict.Reason))
	}
	entries, _ := jsontree.List[*jsontree.Object](fragment.Object, "publicKey") // They were added as objects.
	for _, entry := range slices.Backward(entries) {
		public, _ := keys.FromMethod(entry) // On failure it is no key.
		private, isHeld := held.Find(public)
		if !isHeld {
			continue
		}
		signature, err := private.Sign(delta.Fragment)
		if err != nil {
			return id, nil, err
		}
		keyID, _ := entry.Text("id")
		delta.Signatures = []peerdelta.Signature{{Key: keyID, Signature: signature}}
		signed = peerdelta.Encode(delta)
		if trial, err := newReplica(ctx, id, []json.RawMessage{signed}); err == nil {
			return id, signed, trial.checkDocument()
		}
	}
	return id, nil, cmp.Or(ctx.Err(), fmt.Errorf(
		"%w: a genesis needs the signature of an Ed25519, secp256k1 or RSA key that it defines", registrar.ErrNoKey))
}
