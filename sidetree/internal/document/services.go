package document

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/uri"
)

// parseServices parses the services of § add-services.
func (v Vocabulary) parseServices(holder *jsontree.Object, member string) (Patch, error) {
	services, err := parseEntries(v, holder, member, func(id string, entry *jsontree.Object) (any, error) {
		return v.parseService(id, entry, "serviceEndpoint", v.isEndpoint)
	})
	return putting(serviceList, services), err
}

// parseDraftServices reads services that are written in the 2020 vocabulary.
func (v Vocabulary) parseDraftServices(holder *jsontree.Object, member string) (Patch, error) {
	services, err := parseEntries(draft2020, holder, member, func(id string, entry *jsontree.Object) (any, error) {
		return draft2020.parseService(id, entry, "endpoint", v.isDraftEndpoint)
	})
	return putting(serviceList, services), err
}

func (v Vocabulary) parseService(
	id string, entry *jsontree.Object, member string, isValid func(any) bool,
) (any, error) {
	serviceType, ok := entry.Text("type")
	switch {
	case !ok || jsontree.UTF16Len(serviceType) > maxServiceTypeLength:
		return nil, fmt.Errorf("type must be a string of at most %d characters", maxServiceTypeLength)
	case v != Reference && !v.isName(serviceType, maxServiceTypeLength):
		return nil, fmt.Errorf("type must be made of %s characters", v.alphabet())
	}
	endpoint := entry.Get(member)
	if !entry.Has(member) || !isValid(endpoint) {
		return nil, fmt.Errorf("%s is missing or not a valid endpoint", member)
	}
	service := jsontree.NewObject().Set("id", id).Set("type", serviceType).Set("serviceEndpoint", endpoint)
	return service, entry.Only("id", "type", member)
}

func (v Vocabulary) isEndpoint(endpoint any) bool {
	text, isText := endpoint.(string)
	switch {
	case v != Reference:
		return uri.IsAbsolute(text) || endpoint != nil && isObjectOrNull(endpoint)
	case isText:
		return ionAcceptsURI(text)
	default:
		return isObjectOrNull(endpoint)
	}
}

func (v Vocabulary) isDraftEndpoint(endpoint any) bool {
	if _, isObject := endpoint.(*jsontree.Object); isObject {
		return v == LongForm2020
	}
	text, _ := endpoint.(string)
	return uri.IsAbsolute(text) && len(text) <= maxDraftEndpointLength
}

func parseAddAliases(patch *jsontree.Object, member string) (Patch, error) {
	aliases, err := parseAliases(patch, member)
	return putting(aliasList, jsontree.ArrayOf(aliases)), err
}

func parseRemoveAliases(patch *jsontree.Object, member string) (Patch, error) {
	aliases, err := parseAliases(patch, member)
	return removing(aliases, aliasList), err
}

// parseAliases parses the URIs of § add-also-known-as and § remove-also-known-as.
func parseAliases(patch *jsontree.Object, member string) ([]string, error) {
	aliases, err := jsontree.RequiredList[string](patch, member)
	for _, alias := range aliases {
		if !uri.IsAbsolute(alias) {
			return nil, errors.New("uris holds something that is not a URI")
		}
	}
	return aliases, err
}
