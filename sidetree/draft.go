package sidetree

import (
	"cmp"
	"context"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/signers"
	"github.com/didresolver/didresolver/internal/request/supplied"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree/internal/document"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

const defaultKeyID = "key-1"

// A draft turns an owner's change into patches, and holds the new keys until they are saved.
type draft struct {
	keyring registrar.Keyring
	unsaved []registrar.Key
}

func (d *draft) newKey(
	ctx context.Context, role registrar.Role, id string, keyType registrar.KeyType,
) (keys.Public, error) {
	key, err := signers.NewKey(ctx, d.keyring, keyType)
	if err != nil {
		return keys.Public{}, err
	}
	d.unsaved = append(d.unsaved, registrar.Key{Role: role, ID: id, Signer: key.Signer()})
	return key.Public, nil
}

// delta commits to a new update key.
func (d *draft) delta(ctx context.Context, patches []any) (*jsontree.Object, error) {
	next, err := d.newKey(ctx, registrar.RoleUpdate, "", registrar.Secp256k1)
	if err != nil {
		return nil, err
	}
	return protocol.NewDelta(patches, next), nil
}

// add puts a change's new keys and services in the content, in place of any with the same ids.
func (d *draft) add(ctx context.Context, content *document.Content, change registrar.Change) error {
	put := func(list []*jsontree.Object, entry *jsontree.Object) []*jsontree.Object {
		isReplaced := func(old *jsontree.Object) bool { return old.Get("id") == entry.Get("id") }
		return append(slices.DeleteFunc(list, isReplaced), entry)
	}
	for _, wanted := range change.AddKeys {
		if wanted.Priority != nil {
			return method.Refusef(did.ReasonMalformed, "only a key of a did:factom has a priority")
		}
		key, err := d.newKey(ctx, registrar.RoleDocument, wanted.ID, cmp.Or(wanted.Type, registrar.Secp256k1))
		if err != nil {
			return err
		}
		keyType, purposes := "JsonWebKey2020", wanted.Purposes
		if key.Kind() == keys.Secp256k1 {
			keyType = "EcdsaSecp256k1VerificationKey2019"
		}
		if len(purposes) == 0 {
			purposes = []string{"authentication", "assertionMethod"}
		}
		content.Keys = put(content.Keys, jsontree.NewObject().Set("id", wanted.ID).Set("type", keyType).
			Set("publicKeyJwk", key.JWK()).Set("purposes", jsontree.ArrayOf(purposes)))
	}
	for _, service := range change.AddServices {
		content.Services = put(content.Services, jsontree.NewObject().Set("id", service.ID).Set("type", service.Type).
			Set("serviceEndpoint", service.Endpoint))
	}
	return nil
}

// newDocument returns the content of a create or a recover. The services are used unless the change has a document.
func (d *draft) newDocument(
	ctx context.Context, change registrar.Change, services []*jsontree.Object,
) (content document.Content, err error) {
	if content.Services = services; len(change.Document) > 0 {
		source, err := supplied.Parse(change.Document)
		if err == nil {
			content, err = document.ContentOf(source)
		}
		if err != nil {
			return content, method.Refusef(did.ReasonMalformed, "the document: %v", err)
		}
	}
	if len(content.Keys)+len(change.AddKeys) == 0 {
		change.AddKeys = []registrar.NewKey{{ID: defaultKeyID}}
	}
	return content, d.add(ctx, &content, change)
}

// update returns the patches that make a change to a DID document.
func (d *draft) update(ctx context.Context, change registrar.Change, current *jsontree.Object) ([]any, error) {
	keyIDs, serviceIDs := document.IDsOf(current)
	// The rules pass over an id that is absent, and a mistyped one would leave a key in force unnoticed.
	if err := cmp.Or(checkPresent("key", change.RemoveKeys, keyIDs),
		checkPresent("service", change.RemoveServices, serviceIDs)); err != nil {
		return nil, err
	}
	for _, key := range change.AddKeys {
		if slices.Contains(serviceIDs, key.ID) && !slices.Contains(change.RemoveServices, key.ID) {
			return nil, method.Refusef(did.ReasonConflict, "%.60q is the id of a service", key.ID)
		}
	}
	for _, service := range change.AddServices {
		if slices.Contains(keyIDs, service.ID) && !slices.Contains(change.RemoveKeys, service.ID) {
			return nil, method.Refusef(did.ReasonConflict, "%.60q is the id of a key", service.ID)
		}
	}
	var added document.Content
	if err := d.add(ctx, &added, change); err != nil {
		return nil, err
	}
	own, err := patchesIn(change.Patch)
	return slices.Concat(document.Removals(change.RemoveKeys, change.RemoveServices), added.Additions(), own), err
}

func checkPresent(what string, wanted, present []string) error {
	for _, id := range wanted {
		if !slices.Contains(present, id) {
			return method.Refusef(did.ReasonConflict, "the document has no %s %.60q", what, id)
		}
	}
	return nil
}

// patchesIn reads one Sidetree patch, a list of them, an object with such a list, or a JSON Patch.
func patchesIn(text []byte) ([]any, error) {
	if len(text) == 0 {
		return nil, nil
	}
	value, err := jsontree.Strict.Parse(text)
	if err != nil {
		return nil, method.Refusef(did.ReasonMalformed, "the patch is %v", err)
	}
	if object, ok := value.(*jsontree.Object); ok && object.Has("action") {
		return []any{object}, nil
	} else if ok && object.Only("patches") == nil {
		value = object.Get("patches")
	}
	list, _ := value.([]any)
	if len(list) == 0 {
		return nil, method.Refusef(did.ReasonMalformed,
			`the patch must be an object with an "action", or a list of them`)
	}
	if first, _ := list[0].(*jsontree.Object); first.Has("op") {
		return []any{jsontree.NewObject().Set("action", "ietf-json-patch").Set("patches", list)}, nil
	}
	return list, nil
}

// deltasOf lays a new document out as the patches of one delta or, if it is too large for that, of several. The
// first replaces the document. An item that fits no delta gets one of its own.
func deltasOf(content document.Content, last []any, maxSize int) (deltas [][]any) {
	fits := func(patches []any) bool { return deltaSize(patches) <= maxSize }
	patchesOf := func(from, to int) []any {
		part := content.Slice(from, to)
		if from > 0 {
			return part.Additions()
		}
		return append([]any{part.Replace()}, document.Content{AlsoKnownAs: part.AlsoKnownAs}.Additions()...)
	}
	for from, to := 0, 1; from < content.Len(); from, to = to, to+1 {
		for to < content.Len() && fits(patchesOf(from, to+1)) {
			to++
		}
		deltas = append(deltas, patchesOf(from, to))
	}
	if joined := slices.Concat(deltas[len(deltas)-1], last); fits(joined) {
		deltas[len(deltas)-1] = joined
	} else if len(last) > 0 {
		deltas = append(deltas, last)
	}
	return deltas
}

func deltaSize(patches []any) int {
	return len(`{"patches":,"updateCommitment":""}`) + suffixLength + len(jsontree.Canonical(patches))
}
