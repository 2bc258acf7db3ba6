package rules

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// endpointForm matches a scheme that is followed by anything but spaces and ASCII control characters.
//
// Departure: "Services" asks for an RFC 3986 URI, but the programs that write entries let more through.
var endpointForm = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20\x7F]*$`)

const maxNameLength = 32

// A scope says which chain an id names, if it names one.
type scope int

const (
	noChain scope = iota
	thisChain
	otherChain
)

// parseID reads "name", "#name" or "did:factom:[network:]chain#name" ("DID and id's in Factom entries").
//
// Departure: the chain id may have any length, because the example in "Creation" has one of 63 digits.
func (h *History) parseID(id string) (name string, s scope, err error) {
	owner, name, hasOwner := strings.Cut(id, "#")
	if !hasOwner {
		owner, name = "", id
	}
	chain, isFactom := strings.CutPrefix(owner, "did:factom:")
	network := string(h.chain.Network)
	if strings.HasPrefix(chain, "mainnet:") || strings.HasPrefix(chain, "testnet:") {
		network, chain, _ = strings.Cut(chain, ":")
	}
	isMadeOf := func(text, alphabet string) bool { return text != "" && strings.TrimLeft(text, alphabet) == "" }
	switch {
	case len(name) > maxNameLength || !isMadeOf(name, "abcdefghijklmnopqrstuvwxyz0123456789-"),
		owner != "" && (!isFactom || !isMadeOf(chain, "0123456789abcdefABCDEF")):
		return "", s, fmt.Errorf("the id %.120q is malformed", id)
	case network != string(h.chain.Network):
		return "", s, fmt.Errorf("the id %.120q names another network", id)
	case strings.EqualFold(chain, h.chainID):
		s = thisChain
	case chain != "":
		s = otherChain
	}
	return name, s, nil
}

// parseItemID reads the id of an item. Only a management key must not name another chain, because the example
// in "Creation" has a DID key that does.
func (h *History) parseItemID(l list, object *jsontree.Object) (itemID, error) {
	id, _ := object.Text("id")
	name, s, err := h.parseID(id)
	if s == otherChain && l == managementKeys {
		err = fmt.Errorf("the id %.120q names another chain", id)
	}
	return itemID{l, name}, err
}

// eachListed visits the items in the three lists of a first entry, or of an update's "revoke" or "add". Here
// and in the rest of the package, a member that is null counts as absent.
func eachListed(parent *jsontree.Object, visit func(list, *jsontree.Object) error) error {
	for _, l := range []list{managementKeys, didKeys, services} {
		if parent.Get(string(l)) == nil {
			continue
		}
		objects, err := jsontree.List[*jsontree.Object](parent, string(l))
		if err != nil {
			return err
		}
		for i, object := range objects {
			if err := visit(l, object); err != nil {
				return fmt.Errorf("%s[%d]: %w", l, i, err)
			}
		}
	}
	return nil
}

func (h *History) parseItems(parent *jsontree.Object) (items []*item, err error) {
	err = eachListed(parent, func(l list, object *jsontree.Object) error {
		it, err := h.parseItem(l, object)
		items = append(items, it)
		return err
	})
	if err != nil {
		return nil, err
	}
	return items, nil
}

func (h *History) parseItem(l list, object *jsontree.Object) (it *item, err error) {
	id, err := h.parseItemID(l, object)
	if err != nil {
		return nil, err
	}
	// The name is copied, because it is a slice of an id that may be long.
	it = &item{itemRecord: itemRecord{List: l, Name: strings.Clone(id.name), Purposes: unsplit, Priority: lowest}}
	itemType, ok := object.Text("type")
	if !ok {
		return nil, errors.New("type is missing or not a string")
	}
	if l == services {
		err = it.readService(object)
	} else {
		err = it.readKey(itemType, object)
	}
	if err != nil {
		return nil, err
	}
	return it, it.parseRequirement(object)
}

func (it *item) readService(object *jsontree.Object) error {
	if endpoint, _ := object.Text("serviceEndpoint"); !endpointForm.MatchString(endpoint) {
		return errors.New("serviceEndpoint is not a URI with a scheme")
	}
	it.Members = bytes.Clone(jsontree.Encode(object))
	return nil
}

// readKey reads a management key or a DID key ("Public Keys").
func (it *item) readKey(keyType string, object *jsontree.Object) error {
	material, err := keys.MaterialOf(object)
	if err != nil {
		return err
	}
	if controller, _ := object.Text("controller"); object.Get("controller") != nil {
		if _, err := did.Parse(controller); err != nil {
			return errors.New("controller is not a DID")
		}
	}
	it.identity, it.Members = material.Identity(), keyMembers(keyType, object.Get("controller"), material)
	if it.List == managementKeys {
		it.Priority, err = parsePriority(object, "priority", lowest)
		return err
	}
	if it.Purposes, err = parsePurposes(object); err == nil && it.Purposes == 0 {
		err = errors.New("purpose is missing or empty")
	}
	return err
}

func keyMembers(keyType string, controller any, material keys.Material) []byte {
	return bytes.Clone(jsontree.Encode(jsontree.NewObject().Set("id", nil).Set("type", keyType).
		Set("controller", controller).Set(material.Member, material.Value)))
}

func parsePurposes(object *jsontree.Object) (set purposes, err error) {
	if object.Get("purpose") == nil {
		return 0, nil
	}
	names, err := jsontree.List[string](object, "purpose")
	for _, name := range names {
		switch i := slices.Index(purposeNames(), name); {
		case i >= 0:
			set |= 1 << i
		case name == "verificationMethod": // Departure: Sphereon's Java client spells it so.
			set |= publicKey
		case name == "authenticationKey": // Departure: factom-did-js spells it so.
			set |= authentication
		default:
			return 0, fmt.Errorf("the purpose %.60q is unknown", name)
		}
	}
	return set, err
}
