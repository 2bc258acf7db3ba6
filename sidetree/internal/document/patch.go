package document

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// A Vocabulary is a set of patch actions, with the checks made on each.
type Vocabulary int

const (
	// Reference is the five actions of the reference implementation, which ION runs, with its laxer checks.
	Reference Vocabulary = iota
	// Specified is every action of Sidetree v1.0.1 and of its 2020 draft.
	Specified
	// LongForm2020 is Specified, except that a service in the 2020 vocabulary may have an object as its endpoint.
	// The 2020 draft allows only URIs, but wallets of that time made long forms with objects.
	LongForm2020
	// draft2020 is the part of Specified that is spelt in snake case.
	draft2020
)

const (
	maxIDLength          = 50
	maxServiceTypeLength = 30
	// maxDraftEndpointLength applies only to the 2020 vocabulary.
	maxDraftEndpointLength = 100
)

// Parse validates the patches of a delta (§ Standard Patch Actions).
func (v Vocabulary) Parse(values []any) ([]Patch, error) {
	patches := make([]Patch, len(values))
	for i, value := range values {
		var err error
		patch, _ := value.(*jsontree.Object)
		if patches[i], err = v.parse(patch); err != nil {
			return nil, fmt.Errorf("patches[%d]: %w", i, err)
		}
	}
	return patches, nil
}

func (v Vocabulary) parse(patch *jsontree.Object) (Patch, error) {
	action, ok := patch.Text("action")
	if !ok {
		return nil, errors.New("a patch must be an object with an action")
	}
	if action == "replace" {
		return v.parseReplace(patch.Get("document"))
	}
	member, parse := v.action(action, patch)
	if parse == nil {
		return nil, fmt.Errorf("unknown action %.60q", action)
	}
	if err := patch.Only("action", member); err != nil {
		return nil, err
	}
	return parse(patch, member)
}

// A memberParser makes a patch from the one member of an action that holds its content.
type memberParser func(holder *jsontree.Object, member string) (Patch, error)

func (v Vocabulary) action(action string, patch *jsontree.Object) (member string, parse memberParser) {
	if v != Reference {
		switch isDraft := patch.Has("public_keys"); {
		case action == "add-public-keys" && isDraft:
			return "public_keys", draft2020.parseKeys
		case action == "remove-public-keys" && isDraft:
			return "public_keys", draft2020.removalFrom(keyLists()...)
		case action == "add-service-endpoints":
			return "service_endpoints", v.parseDraftServices
		case action == "remove-service-endpoints":
			return "ids", draft2020.removalFrom(serviceList)
		case action == "add-also-known-as":
			return "uris", parseAddAliases
		case action == "remove-also-known-as":
			return "uris", parseRemoveAliases
		case action == "ietf-json-patch":
			return "patches", parseJSONPatch
		}
	}
	switch action {
	case "add-public-keys":
		return "publicKeys", v.parseKeys
	case "remove-public-keys":
		return "ids", v.removalFrom(keyLists()...)
	case "add-services":
		return "services", v.parseServices
	case "remove-services":
		return "ids", v.removalFrom(serviceList)
	default:
		return "", nil
	}
}

// parseReplace parses the document of § replace.
func (v Vocabulary) parseReplace(value any) (Patch, error) {
	content, ok := value.(*jsontree.Object)
	// To JavaScript, and so to ION, an empty array is an object without members.
	if array, isArray := value.([]any); !ok && (v != Reference || !isArray || len(array) > 0) {
		return nil, errors.New("document is missing or not an object")
	}
	keys, services := "publicKeys", "services"
	parsers := map[string]memberParser{keys: v.parseKeys, services: v.parseServices}
	if v != Reference && (content.Has("public_keys") || content.Has("service_endpoints")) {
		keys, services = "public_keys", "service_endpoints"
		parsers = map[string]memberParser{keys: draft2020.parseKeys, services: v.parseDraftServices}
	}
	if err := content.Only(keys, services); err != nil {
		return nil, fmt.Errorf("document: %w", err)
	}
	var additions []Patch
	for name := range content.All() {
		addition, err := parsers[name](content, name)
		if err != nil {
			return nil, err
		}
		additions = append(additions, addition)
	}
	return func(b *Builder) error {
		b.empty()
		return b.applyEach(additions)
	}, nil
}

func (v Vocabulary) removalFrom(lists ...string) memberParser {
	return func(patch *jsontree.Object, member string) (Patch, error) {
		ids, err := jsontree.RequiredList[string](patch, member)
		if err != nil {
			return nil, err
		}
		for i, id := range ids {
			if ids[i], err = v.relativeID(id); err != nil {
				return nil, fmt.Errorf("%s[%d]: %w", member, i, err)
			}
		}
		if v == draft2020 {
			return removingPresent(ids, lists...), nil
		}
		return removing(ids, lists...), nil
	}
}

// relativeID checks the id of a key or service, and returns it as documents write it.
func (v Vocabulary) relativeID(id string) (string, error) {
	if id == "" || !v.isName(id, maxIDLength) {
		return "", fmt.Errorf("an id must be 1 to %d %s characters", maxIDLength, v.alphabet())
	}
	return "#" + id, nil
}

// parseEntries checks a list of keys or services, none of which may share an id.
func parseEntries[Entry any](
	v Vocabulary, holder *jsontree.Object, member string, parse func(id string, entry *jsontree.Object) (Entry, error),
) ([]Entry, error) {
	objects, err := jsontree.RequiredList[*jsontree.Object](holder, member)
	if err != nil {
		return nil, err
	}
	entries, seen := make([]Entry, len(objects)), map[string]bool{}
	for i, object := range objects {
		written, _ := object.Text("id")
		id, err := v.relativeID(written)
		if seen[id] {
			err = fmt.Errorf("the id %q is used twice", written)
		}
		if err == nil {
			entries[i], err = parse(id, object)
		}
		if err != nil {
			return nil, fmt.Errorf("%s[%d]: %w", member, i, err)
		}
		seen[id] = true
	}
	return entries, nil
}
