// Package defaults adds an operator's resolution options to the requests that do not name them.
// The server and the command line share it.
package defaults

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/jsonpatchparam"
)

const (
	// These two are names of one option.
	transformKeys, publicKeyFormat = "transformKeys", "publicKeyFormat"

	legacyIDs = "legacyIds"
)

// Options are checked default options. The zero value adds none.
type Options struct {
	params did.Params
}

// Parse reads options that are written as a query. It takes none that picks a version or a part of
// a document: every caller would get that in place of what it asked for, revoked keys included.
func Parse(query string) (Options, error) {
	params, err := did.ParseParams(strings.TrimPrefix(query, "?"))
	if err != nil {
		return Options{}, fmt.Errorf("it is not a query: %s", envelope.Detail(err))
	}
	for _, name := range slices.Sorted(maps.Keys(params)) {
		if err := check(name, params[name]); err != nil {
			return Options{}, err
		}
	}
	if form, ok := params[publicKeyFormat]; ok {
		if other, ok := params[transformKeys]; ok && other != form {
			return Options{}, fmt.Errorf("%s and %s are one option, and their values differ", transformKeys,
				publicKeyFormat)
		}
		params[transformKeys] = form
		delete(params, publicKeyFormat)
	}
	return Options{params}, nil
}

func check(name, value string) error {
	switch name {
	case transformKeys, publicKeyFormat:
		if !slices.Contains(diddoc.KeyForms(), diddoc.KeyForm(value)) {
			return fmt.Errorf("%s is %.60q, but must be one of %s", name, value, diddoc.KeyForms())
		}
	case "expandRelativeUrls", legacyIDs, "noCache":
		if value != "true" && value != "false" {
			return fmt.Errorf("%s is %.60q, but must be true or false", name, value)
		}
	default:
		return fmt.Errorf("%.60q cannot be a default; these can: expandRelativeUrls, %s, %s, %s and noCache",
			name, transformKeys, publicKeyFormat, legacyIDs)
	}
	return nil
}

// AddTo returns url with each option that concerns it and that it does not name.
func (o Options) AddTo(url did.URL) did.URL {
	if len(o.params) == 0 {
		return url
	}
	params := maps.Clone(o.params)
	if _, ok := url.Params[publicKeyFormat]; ok {
		delete(params, transformKeys)
	}
	if !takesLegacyIDs(url) {
		delete(params, legacyIDs)
	}
	maps.Copy(params, url.Params)
	url.Params = params
	return url
}

// takesLegacyIDs is false for a DID URL that itself names a key or a service, or has a patch. Its author cannot
// have known that this server would use the legacy ids.
func takesLegacyIDs(url did.URL) bool {
	_, isPatched := url.Params[jsonpatchparam.Name]
	namesIDs := isPatched || url.Fragment != "" || url.Params["service"] != ""
	return !namesIDs && strings.HasPrefix(url.DID.String(), "did:peer:2")
}
