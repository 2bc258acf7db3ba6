package document

import (
	"errors"
	"fmt"
	"slices"
	"sort"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsonedit"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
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
	return func(b *Builder) error {
		for _, k := range keys {
			if err := k.addTo(b); err != nil {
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
func (k key) addTo(b *Builder) error {
	isListed := slices.Contains(k.lists, keyList)
	if !isListed {
		clear(b.inKeyOrder)
	}
	for _, name := range keyLists() {
		belongs := slices.Contains(k.lists, name)
		if !belongs && b.member(name) == nil {
			continue
		}
		err := b.editList(name, func(l list) {
			switch {
			case !belongs:
				l.remove(k.id)
			case name == keyList || !isListed:
				l.put(k.method)
			case l.find(k.id) != nil:
				l.put(k.id)
			default:
				b.tree.Insert(l.node, b.placeOfReference(l, k.id), jsonedit.New(k.id))
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// placeOfReference returns where a relationship takes a new reference to a listed key: before the first entry that
// names a later key, so that references stay in key order.
func (b *Builder) placeOfReference(relationship list, id string) int {
	keys, _ := b.list(keyList)
	own, count := keys.find(id).Position(), relationship.node.Len()
	if own == keys.node.Len()-1 {
		return count
	}
	keyPosition := func(i int) int {
		identity, _ := relationship.keyer.Key(relationship.node.At(i))
		if key := keys.index.Find(identity); key != nil {
			return key.Position()
		}
		return -1
	}
	if b.inKeyOrder[relationship.name] {
		return sort.Search(count, func(i int) bool { return keyPosition(i) > own })
	}
	place, previous, isOrdered := count, -1, true
	for i := range count {
		position := keyPosition(i)
		if position > own {
			place = min(place, i)
		}
		previous, isOrdered = position, isOrdered && position > previous
	}
	b.inKeyOrder[relationship.name] = isOrdered
	return place
}
