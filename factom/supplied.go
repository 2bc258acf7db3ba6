package factom

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/factomentry"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/request/supplied"
)

// The rules ignore unknown members. Here they are refused, so that nobody pays for a misspelt one.

// readDocument takes a DID Core document, or the content of a DIDManagement entry.
func (c *content) readDocument(text []byte) error {
	if len(text) == 0 {
		return nil
	}
	object, err := supplied.Parse(text)
	if err != nil {
		return err
	}
	document, err := supplied.ReadDocument(object)
	if err != nil {
		return err
	}
	own := document.Rest
	if own.Has("didMethodVersion") && own.Get("didMethodVersion") != factomentry.MethodVersion {
		return errors.New("didMethodVersion is not " + factomentry.MethodVersion)
	}
	own.Delete("@context")
	own.Delete("didMethodVersion")
	didKeys, err := jsontree.List[*jsontree.Object](own, factomentry.DIDKeys)
	if err != nil {
		return err
	}
	for _, key := range document.Keys {
		didKeys = append(didKeys, key.Method.Set("purpose", jsontree.ArrayOf(listedWith(key.Relationships))))
	}
	own.Set(factomentry.DIDKeys, jsontree.ArrayOf(didKeys))
	own.Set(factomentry.Services, jsontree.ArrayOf(document.Services))
	return eachItem(own, func(list string, item *jsontree.Object) error {
		// The item was written before the chain had an id, so the DID in its own id stands for the new one.
		id, _ := item.Text("id")
		if owner, _, _ := strings.Cut(id, "#"); list != factomentry.Services && item.Get("controller") == owner {
			item.Delete("controller")
		}
		return c.addSupplied(list, item.Set("id", nameOf(item)))
	})
}

// readPatch takes the content of a DIDUpdate entry, or else returns the version in that of an upgrade.
func (c *content) readPatch(text []byte) (version string, err error) {
	if len(text) == 0 {
		return "", nil
	}
	patch, err := supplied.Parse(text)
	if err != nil {
		return "", err
	}
	if patch.Has("didMethodVersion") {
		if version, _ = patch.Text("didMethodVersion"); version == "" || patch.Len()+len(c.add)+len(c.revoke) > 1 {
			return "", errors.New("an upgrade has a version such as \"0.3.0\", and no other change")
		}
		return version, nil
	}
	count := 0
	section := func(name string, take func(list string, item *jsontree.Object) error) error {
		lists, ok := patch.Object(name)
		if !ok && patch.Has(name) {
			return fmt.Errorf("%s is not an object", name)
		}
		return eachItem(lists, func(list string, item *jsontree.Object) error { count++; return take(list, item) })
	}
	err = cmp.Or(patch.Only("revoke", "add"), section("revoke", c.revokeSupplied), section("add", c.addSupplied))
	if err == nil && count == 0 {
		err = errors.New("it changes nothing")
	}
	return "", err
}

func eachItem(lists *jsontree.Object, visit func(list string, item *jsontree.Object) error) error {
	if err := lists.Only(factomentry.ListNames()...); err != nil {
		return fmt.Errorf("%w, for which a did:factom has no place", err)
	}
	for _, list := range factomentry.ListNames() {
		items, err := jsontree.List[*jsontree.Object](lists, list)
		if err != nil {
			return err
		}
		for i, item := range items {
			if err := visit(list, item); err != nil {
				return fmt.Errorf("%s[%d]: %w", list, i, err)
			}
		}
	}
	return nil
}

func (c *content) revokeSupplied(list string, item *jsontree.Object) error {
	if c.revoke.Add(list, item); list == factomentry.DIDKeys {
		return item.Only("id", "purpose")
	}
	return item.Only("id")
}

// addSupplied completes an item's id and controller, which py-factom-did needs in full.
func (c *content) addSupplied(list string, item *jsontree.Object) error {
	if id, _ := item.Text("id"); !strings.Contains(id, ":") {
		item.Set("id", c.fullID(strings.TrimPrefix(id, "#")))
	}
	if c.add.Add(list, item); list == factomentry.Services {
		return nil
	}
	if !item.Has("controller") {
		item.Set("controller", c.did)
	}
	own := "purpose"
	if list == factomentry.ManagementKeys {
		own = "priority"
	}
	members := append(keys.MaterialMembers(), "id", "type", "controller", "priorityRequirement", "bip44", own)
	return cmp.Or(item.Only(members...), supplied.CheckKey(item))
}
