package drivers

import (
	"maps"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/uri"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// A selection is the parts of a DID URL that work on a finished document. Its zero
// value leaves the document as it is.
type selection struct {
	keyForm                        diddoc.KeyForm
	expandsIDs                     bool
	service, serviceType           string
	relativeRef                    *uri.Reference
	fragment, requiredRelationship string
	// aliasedID is the id that the fragment stands for, if it is an alias.
	aliasedID string
	// referenceSize is the length of relativeRef.
	referenceSize int
}

func (s selection) picksServices() bool { return s.service != "" || s.serviceType != "" }

// cutSelection returns url without the parts that it has read.
func cutSelection(url did.URL) (s selection, rest did.URL, err error) {
	s.fragment, rest = url.Fragment, did.URL{DID: url.DID, Path: url.Path}
	if len(url.Params) == 0 {
		return s, rest, nil
	}
	// The map is copied only when a parameter has to be removed from it.
	rest.Params = url.Params
	for _, name := range slices.Sorted(maps.Keys(url.Params)) {
		isOurs, err := s.set(name, url.Params[name])
		if err != nil {
			return s, rest, err
		}
		if isOurs {
			rest.Params = maps.Clone(rest.Params)
			delete(rest.Params, name)
		}
	}
	switch {
	case s.relativeRef != nil && !s.picksServices():
		err = did.ErrInvalidDIDURL.Withf("relativeRef needs service or serviceType")
	case s.requiredRelationship != "" && (s.fragment == "" || s.relativeRef != nil):
		err = did.ErrInvalidOptions.Withf("verificationRelationship needs a fragment that names a key")
	}
	return s, rest, err
}

func (s *selection) set(name, value string) (isOurs bool, err error) {
	switch name {
	case "service":
		s.service, err = value, checkNotEmpty(name, value)
	case "serviceType":
		s.serviceType, err = value, checkNotEmpty(name, value)
	case "relativeRef":
		reference, cause := uri.ParseReference(value)
		if s.relativeRef, s.referenceSize = &reference, len(value); cause != nil {
			err = did.ErrInvalidDIDURL.Withf("relativeRef is refused: %v", cause)
		}
	case "verificationRelationship":
		if s.requiredRelationship = value; !slices.Contains(diddoc.Relationships(), value) {
			err = did.ErrInvalidOptions.Withf("verificationRelationship is %.60q, but must be one of %s", value,
				diddoc.Relationships())
		}
	case "expandRelativeUrls":
		s.expandsIDs, err = parseFlag(name, value)
	case "transformKeys", "publicKeyFormat":
		err = s.setKeyForm(name, diddoc.KeyForm(value))
	default:
		return false, nil
	}
	return true, err
}

func (s *selection) setKeyForm(name string, form diddoc.KeyForm) error {
	if !slices.Contains(diddoc.KeyForms(), form) {
		return did.ErrInvalidOptions.Withf("%s is %.60q, but must be one of %s", name, form, diddoc.KeyForms())
	}
	if s.keyForm != "" && s.keyForm != form {
		return did.ErrInvalidOptions.Withf("transformKeys and publicKeyFormat are one option, and their values differ")
	}
	s.keyForm = form
	return nil
}

func checkNotEmpty(name, value string) error {
	if value == "" {
		return did.ErrInvalidDIDURL.Withf("%s is empty", name)
	}
	return nil
}
