package factom

import (
	"context"
	"crypto/x509"
	"slices"
	"strconv"
	"strings"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/rules"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/factomentry"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/signers"
	"github.com/didresolver/didresolver/registrar"
)

// A content collects what the next entry of a chain revokes and adds.
type content struct {
	did         string
	history     *rules.History
	held        *signers.Set
	revoke, add factomentry.Lists
}

func newContent(chain wire.Chain, history *rules.History, held *signers.Set) *content {
	return &content{canonicalID(chain), history, held, factomentry.Lists{}, factomentry.Lists{}}
}

func (c *content) fullID(name string) string { return c.did + "#" + name }

func nameOf(item *jsontree.Object) string {
	id, _ := item.Text("id")
	return id[strings.LastIndex(id, "#")+1:]
}

func (c *content) addedNames() (names []string) {
	for _, items := range c.add {
		for _, item := range items {
			names = append(names, nameOf(item))
		}
	}
	return names
}

func (c *content) revokes(list, name string) bool {
	return slices.ContainsFunc(c.revoke[list], func(r *jsontree.Object) bool { return nameOf(r) == name })
}

// remaining returns an item unless it is absent, or this entry revokes it.
func (c *content) remaining(list, name string) (rules.Active, bool) {
	if c.revokes(list, name) {
		return rules.Active{}, false
	}
	return c.history.Find(list, name)
}

func (c *content) removeAll(change registrar.Change) error {
	for _, name := range change.RemoveKeys {
		list, _, err := c.findKey(name)
		if err != nil {
			return err
		} else if list == "" {
			return method.Refusef(did.ReasonConflict, "the DID has no key %.60q", name)
		}
		// To remove a key and add it is to rotate it, which addKey does, unless a DID key is to become a manager.
		isRotation := func(key registrar.NewKey) bool {
			return key.ID == name && (key.Priority == nil || list == factomentry.ManagementKeys)
		}
		if !slices.ContainsFunc(change.AddKeys, isRotation) {
			c.revoke.Add(list, factomentry.Revocation(name))
		}
	}
	for _, name := range change.RemoveServices {
		if _, ok := c.remaining(factomentry.Services, name); !ok {
			return method.Refusef(did.ReasonConflict, "the DID has no service %.60q", name)
		}
		c.revoke.Add(factomentry.Services, factomentry.Revocation(name))
	}
	return nil
}

// findKey returns the list that has a key of a name, or "".
func (c *content) findKey(name string) (list string, key rules.Active, err error) {
	manager, isManager := c.remaining(factomentry.ManagementKeys, name)
	switch key, isDIDKey := c.remaining(factomentry.DIDKeys, name); {
	case isManager && isDIDKey:
		return "", key, method.Refusef(did.ReasonConflict,
			"%q is both a DID key and a management key; a patch can say which is meant", name)
	case isManager:
		return factomentry.ManagementKeys, manager, nil
	case isDIDKey:
		return factomentry.DIDKeys, key, nil
	}
	return "", key, nil
}

func (c *content) addAll(ctx context.Context, change registrar.Change) error {
	for _, key := range change.AddKeys {
		if err := c.addKey(ctx, key); err != nil {
			return err
		}
	}
	for _, service := range change.AddServices {
		item := factomentry.Service(c.fullID(service.ID), service.Type, service.Endpoint)
		old, replaces := c.remaining(factomentry.Services, service.ID)
		if replaces && old.Members.Get("type") == service.Type &&
			old.Members.Get("serviceEndpoint") == service.Endpoint {
			continue // Nothing is paid for what is so already.
		} else if replaces {
			c.revoke.Add(factomentry.Services, factomentry.Revocation(service.ID))
		}
		c.add.Add(factomentry.Services, setNumber(item, "priorityRequirement", old.Requirement))
	}
	return nil
}

// addKey generates a key. If it replaces one, it keeps all of that one that the caller does not name.
func (c *content) addKey(ctx context.Context, key registrar.NewKey) error {
	oldList, old, err := c.findKey(key.ID)
	if err != nil {
		return err
	}
	list, role, priority := factomentry.DIDKeys, registrar.RoleDocument, old.Priority
	if key.Priority != nil {
		priority = new(int64(*key.Priority))
	}
	if key.Priority != nil || oldList == factomentry.ManagementKeys {
		list, role = factomentry.ManagementKeys, registrar.RoleManagement
	}
	switch isManager := list == factomentry.ManagementKeys; {
	case oldList != "" && oldList != list:
		return method.Refusef(did.ReasonConflict, "%q is a DID key, which has no priority", key.ID)
	case isManager && len(key.Purposes) > 0:
		return method.Refusef(did.ReasonMalformed, "the management key %.60q cannot have purposes", key.ID)
	case isManager && key.Type == registrar.P256:
		return method.Refusef(did.ReasonMalformed, "a management key must be ed25519, secp256k1 or rsa")
	case oldList != "":
		c.revoke.Add(list, factomentry.Revocation(key.ID))
	}
	oldKey, _ := keys.FromMethod(old.Members) // On failure it has no kind.
	keyType, err := signers.ChooseType(key, oldKey.Kind(), purposesOf(key, old))
	if err != nil {
		return err
	}
	public, err := c.held.Generate(ctx, keyType, role, key.ID)
	if err != nil {
		return err
	}
	item := keyItem(c.fullID(key.ID), public).Set("controller", c.did)
	if list == factomentry.DIDKeys {
		item.Set("purpose", jsontree.ArrayOf(purposesOf(key, old)))
	}
	c.add.Add(list, setNumber(setNumber(item, "priority", priority), "priorityRequirement", old.Requirement))
	return nil
}

// keyItem returns a key without its priority or its purposes.
func keyItem(id string, key keys.Public) *jsontree.Object {
	switch key.Kind() {
	case keys.Ed25519:
		return factomentry.KeyOfBytes(id, factomentry.Ed25519, key.Bytes())
	case keys.Secp256k1:
		// py-factom-did has X and Y, without the byte that says so.
		point, _ := btcec.ParsePubKey(key.Bytes()) // A key is valid for its kind.
		return factomentry.KeyOfBytes(id, factomentry.Secp256k1, point.SerializeUncompressed()[1:])
	case keys.RSA:
		der, _ := x509.MarshalPKIXPublicKey(key.Crypto()) // It fails only for a type that it does not know.
		return factomentry.KeyOfBytes(id, factomentry.RSA, der)
	default:
		return factomentry.KeyOfJWK(id, key.JWK())
	}
}

func purposesOf(key registrar.NewKey, old rules.Active) []string {
	switch {
	case len(key.Purposes) > 0:
		return listedWith(key.Purposes)
	case len(old.Purposes) > 0:
		return old.Purposes
	}
	return listedWith([]string{"authentication", "assertionMethod"})
}

// listedWith returns the purposes of a key that is in the list publicKey, and has some relationships.
func listedWith(relationships []string) []string {
	purposes := []string{"publicKey"}
	for _, name := range relationships {
		if !slices.Contains(purposes, name) {
			purposes = append(purposes, name)
		}
	}
	return purposes
}

func setNumber(item *jsontree.Object, member string, number *int64) *jsontree.Object {
	if number != nil {
		item.Set(member, jsontree.Number(strconv.FormatInt(*number, 10)))
	}
	return item
}

func hasHighestPriority(key *jsontree.Object) bool {
	return jsontree.Equal(key.Get("priority"), jsontree.Number("0"))
}

// needsCompat reports whether the entry adds keys of priority 0 other than one in exchange for its signer.
func (c *content) needsCompat(signer string) bool {
	added := 0
	for _, key := range c.add[factomentry.ManagementKeys] {
		if hasHighestPriority(key) {
			added++
		}
	}
	return added > 1 || added == 1 && !c.revokes(factomentry.ManagementKeys, signer)
}

// checkIDs is for when the history has taken the entry. The rules let a key and a service share an id, but no DID
// URL could then name either.
func (c *content) checkIDs() error {
	for _, name := range c.addedNames() {
		_, isKey := c.history.Find(factomentry.DIDKeys, name)
		if _, isService := c.history.Find(factomentry.Services, name); isKey && isService {
			return method.Refusef(did.ReasonConflict, "%q would be the id of both a key and a service", name)
		}
	}
	return nil
}
