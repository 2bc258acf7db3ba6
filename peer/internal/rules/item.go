package rules

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/peer/internal/sgl"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// A privilege is what a rule grants (Privilege Inventory). An item's kind is the privilege needed to add or delete
// it. Departure: (Adding a rule) asks for key_admin, but we follow the inventory, which asks for rules_admin.
type privilege string

const (
	keyAdmin     privilege = "key_admin"
	serviceAdmin privilege = "se_admin"
	rulesAdmin   privilege = "rules_admin"
	rotate       privilege = "rotate"
)

// selfController is how the stored variant of a document refers to its own DID.
const selfController = "#id"

// An item is a key, a service or a rule. It never changes once it is defined (CRDTs). Departure from (publicKey): a
// key's id need not be a UUID or the key's first eight characters.
type item struct {
	// id has no leading "#". All kinds share one namespace.
	id   string
	kind privilege
	// written is nil in an outline.
	written *jsontree.Object

	// These are set for a key. An own key is one that the DID itself controls.
	isOwn         bool
	roles         []string
	relationships []string
	// key is set when a signature first needs it.
	key *keys.Public

	// These are set for a rule.
	ruleText      []byte
	grants        []string
	revokesRotate bool
	condition     *sgl.Condition
}

func bareID(id string) string { return strings.TrimPrefix(id, "#") }

func parseItem(kind privilege, object *jsontree.Object) (*item, error) {
	id, _ := object.Text("id")
	it := &item{id: bareID(id), kind: kind, written: object}
	controller := object.Get("controller")
	it.isOwn = kind == keyAdmin && (controller == nil || controller == selfController)
	switch isForeignKey := kind == keyAdmin && !it.isOwn; {
	case it.id == "" || len(it.id) > wire.MaxKeyIDSize:
		return nil, fmt.Errorf("id is not a string of 1 to %d bytes", wire.MaxKeyIDSize)
	case strings.ContainsAny(it.id, ":#") && !isForeignKey:
		return nil, fmt.Errorf("the id %.60q is not relative", id)
	case kind == serviceAdmin && (object.Get("type") == nil || object.Get("serviceEndpoint") == nil):
		return nil, errors.New("a service needs a type and a serviceEndpoint")
	case kind == rulesAdmin:
		return it, it.readRule()
	}
	return it, nil
}

func (it *item) readRuleText(text []byte) (err error) {
	if it.written, err = jsontree.Strict.ParseObject(text); err == nil {
		err = it.readRule()
	}
	it.written, it.ruleText = nil, slices.Clone(text)
	return err
}

func (it *item) readRule() error {
	member := "grant"
	if it.written.Has("revoke-implicit") {
		member = "revoke-implicit"
	}
	if err := it.written.Only("id", member, "when"); err != nil {
		return err
	}
	names, err := jsontree.List[string](it.written, member)
	if err != nil || len(names) == 0 {
		return fmt.Errorf("%s is not a list of one or more privileges", member)
	}
	if member == "grant" {
		it.grants = names
	} else {
		it.revokesRotate = slices.Contains(names, string(rotate))
	}
	it.condition, err = sgl.Parse(it.written.Get("when"))
	return err
}

func (it *item) isGrantOf(p privilege) bool {
	return slices.Contains(it.grants, string(p)) || p == rulesAdmin && slices.Contains(it.grants, "rule_admin")
}

// signingKey returns the zero key, which verifies nothing, for a key that is foreign, weak or of an unknown type.
func (it *item) signingKey() keys.Public {
	keyType, _ := it.written.Text("type")
	if kind := keys.KindOfType(keyType); it.isOwn &&
		(kind == keys.Ed25519 || kind == keys.Secp256k1 || kind == keys.RSA) {
		if key, err := keys.FromMethod(it.written); err == nil && !key.IsWeak() {
			return key
		}
	}
	return keys.Public{}
}

// hasProfileOf reports whether both are own keys with the same roles and relationships.
func (it *item) hasProfileOf(other *item) bool {
	set := func(names []string) []string { return slices.Compact(slices.Sorted(slices.Values(names))) }
	return it.isOwn && other.isOwn && slices.Equal(set(it.roles), set(other.roles)) &&
		slices.Equal(set(it.relationships), set(other.relationships))
}
