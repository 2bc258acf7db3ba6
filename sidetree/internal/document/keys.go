package document

import (
	"errors"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

type key struct {
	id string
	// method is the verification method as the state holds it.
	method *jsontree.Object
	// lists names where the key belongs. If keyList is among them the relationships
	// refer to the key; if not, each embeds it.
	lists []string
}

// parseKeys parses the keys of § add-public-keys.
func (v Vocabulary) parseKeys(holder *jsontree.Object, member string) (Patch, error) {
	keys, err := parseEntries(v, holder, member, v.parseKey)
	if err != nil {
		return nil, err
	}
	return func(state *diddoc.Document) error {
		for _, k := range keys {
			if err := k.addTo(state); err != nil {
				return err
			}
		}
		return nil
	}, nil
}

func (v Vocabulary) parseKey(id string, entry *jsontree.Object) (k key, err error) {
	keyType, ok := entry.Text("type")
	if !ok {
		return k, errors.New("type is missing or not a string")
	}
	k = key{id: id, method: jsontree.NewObject().Set("id", id).Set("type", keyType)}
	switch v {
	case Reference:
		err = k.readReference(entry)
	case Specified, LongForm2020:
		err = k.readSpecified(entry)
	case draft2020:
		err = k.readDraft(entry)
	}
	return k, err
}

// readReference follows ION, which departs from the specification: it accepts any object or null as a JWK, and
// knows neither controller nor publicKeyMultibase.
func (k *key) readReference(entry *jsontree.Object) error {
	jwk := entry.Get("publicKeyJwk")
	if !entry.Has("publicKeyJwk") || !isObjectOrNull(jwk) {
		return errors.New("publicKeyJwk is missing or not an object")
	}
	k.method.Set("publicKeyJwk", jwk)
	if err := k.readPurposes(entry); err != nil {
		return err
	}
	return entry.Only("id", "type", "purposes", "publicKeyJwk")
}

func (k *key) readSpecified(entry *jsontree.Object) error {
	if entry.Has("controller") {
		controller, _ := entry.Text("controller")
		if _, err := did.Parse(controller); err != nil {
			return errors.New("controller is not a DID")
		}
		k.method.Set("controller", controller)
	}
	switch multibase, _ := entry.Text("publicKeyMultibase"); {
	case entry.Has("publicKeyJwk") == entry.Has("publicKeyMultibase"):
		return errors.New("a key needs exactly one of publicKeyJwk and publicKeyMultibase")
	case entry.Has("publicKeyJwk"):
		jwk, _ := entry.Object("publicKeyJwk")
		if err := jose.CheckWellFormed(jwk); err != nil {
			return err
		}
		k.method.Set("publicKeyJwk", jwk)
	case multibase == "":
		return errors.New("publicKeyMultibase is empty or not a string")
	default:
		k.method.Set("publicKeyMultibase", multibase)
	}
	if err := k.readPurposes(entry); err != nil {
		return err
	}
	if entry.Has("purposes") && len(k.lists) == 1 {
		return errors.New("purposes is empty")
	}
	return entry.Only("id", "type", "purposes", "controller", "publicKeyJwk", "publicKeyMultibase")
}

func (k *key) readPurposes(entry *jsontree.Object) error {
	purposes, err := jsontree.List[string](entry, "purposes")
	k.lists = []string{keyList}
	for _, purpose := range purposes {
		if !slices.Contains(relationships(), purpose) || slices.Contains(k.lists, purpose) {
			return fmt.Errorf("the purpose %.60q is unknown or repeated", purpose)
		}
		k.lists = append(k.lists, purpose)
	}
	return err
}

// readDraft reads a key in the snake_case vocabulary of 2020.
func (k *key) readDraft(entry *jsontree.Object) error {
	jwk, _ := entry.Object("jwk")
	if err := jose.CheckWellFormed(jwk); err != nil {
		return err
	}
	k.method.Set("publicKeyJwk", jwk)
	purposes, err := jsontree.List[string](entry, "purpose")
	if err != nil || len(purposes) == 0 {
		return errors.New("purpose must be an array of one or more strings")
	}
	listOf := map[string]string{
		"general": keyList, "auth": "authentication", "assertion": "assertionMethod", "agreement": "keyAgreement",
		"delegation": "capabilityDelegation", "invocation": "capabilityInvocation",
	}
	for _, purpose := range purposes {
		if listOf[purpose] == "" {
			return fmt.Errorf("the purpose %.60q is unknown", purpose)
		}
		k.lists = append(k.lists, listOf[purpose])
	}
	return entry.Only("id", "type", "purpose", "jwk")
}

// addTo overwrites any key with the same id entirely, purposes included.
func (k key) addTo(state *diddoc.Document) error {
	for _, name := range keyLists() {
		belongs := slices.Contains(k.lists, name)
		if !belongs && !state.Has(name) {
			continue
		}
		err := editList(state, name, func(entries []any) []any {
			switch {
			case !belongs:
				return slices.DeleteFunc(entries, isNamed(state, name, k.id))
			case name == keyList || !slices.Contains(k.lists, keyList):
				return put(state, name, entries, k.method)
			default:
				return k.referFrom(state, name, entries)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// referFrom adds a reference to the key to a relationship, at the place that keeps references in key order.
func (k key) referFrom(state *diddoc.Document, relationship string, entries []any) []any {
	if slices.ContainsFunc(entries, isNamed(state, relationship, k.id)) {
		return put(state, relationship, entries, k.id)
	}
	listed, _ := state.Array(keyList)
	later := map[string]bool{}
	for _, entry := range listed[slices.IndexFunc(listed, isNamed(state, keyList, k.id))+1:] {
		later[identity(state, keyList, entry)] = true
	}
	place := slices.IndexFunc(entries, func(entry any) bool { return later[identity(state, relationship, entry)] })
	if place < 0 {
		place = len(entries)
	}
	return slices.Insert(entries, place, any(k.id))
}
