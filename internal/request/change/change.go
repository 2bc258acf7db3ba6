// Package change checks what every method asks of a [registrar.Change], and fills in its defaults.
package change

import (
	"cmp"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/registrar"
)

const (
	// maxItems bounds each list of a change, and so the keys that one call generates.
	maxItems = 1000
	// maxJSONSize bounds a document and a patch, in bytes.
	maxJSONSize        = 1 << 20
	defaultServiceType = "LinkedDomains"
)

// ForNewDocument prepares the content of a create or a recover.
func ForNewDocument(c registrar.Change) (registrar.Change, error) {
	if len(c.RemoveKeys)+len(c.RemoveServices) > 0 {
		return c, method.Refusef(did.ReasonMalformed, "a new document has nothing to remove")
	}
	return tidy(c)
}

// ForUpdate prepares the changes of an update.
func ForUpdate(c registrar.Change) (registrar.Change, error) {
	if len(c.Document) > 0 {
		return c, method.Refusef(did.ReasonMalformed, "an update takes changes, not a whole document")
	}
	if len(c.AddKeys)+len(c.RemoveKeys)+len(c.AddServices)+len(c.RemoveServices)+len(c.Patch) == 0 {
		return c, method.Refusef(did.ReasonMalformed, "the update changes nothing")
	}
	return tidy(c)
}

// tidy returns a copy, since the lists are the caller's.
func tidy(c registrar.Change) (registrar.Change, error) {
	if max(len(c.AddKeys), len(c.RemoveKeys), len(c.AddServices), len(c.RemoveServices)) > maxItems {
		return c, method.Refusef(did.ReasonMalformed, "a change may add or remove at most %d of a kind", maxItems)
	}
	if max(len(c.Document), len(c.Patch)) > maxJSONSize {
		return c, method.Refusef(did.ReasonMalformed, "a document or a patch may have at most %d bytes", maxJSONSize)
	}
	c.AddKeys, c.AddServices = slices.Clone(c.AddKeys), slices.Clone(c.AddServices)
	c.RemoveKeys, c.RemoveServices = slices.Clone(c.RemoveKeys), slices.Clone(c.RemoveServices)
	// A DID URL names a key or a service by its fragment alone, so the two share their ids.
	var added, removedKeys, removedServices []*string
	for i := range c.AddKeys {
		key := &c.AddKeys[i]
		if key.Type != "" && keyfolder.KindOf(key.Type) == "" {
			return c, method.Refusef(did.ReasonMalformed,
				"the key type %.40q is not secp256k1, ed25519, p256 or rsa", key.Type)
		}
		added = append(added, &key.ID)
	}
	for i := range c.AddServices {
		c.AddServices[i].Type = cmp.Or(c.AddServices[i].Type, defaultServiceType)
		added = append(added, &c.AddServices[i].ID)
	}
	for i := range c.RemoveKeys {
		removedKeys = append(removedKeys, &c.RemoveKeys[i])
	}
	for i := range c.RemoveServices {
		removedServices = append(removedServices, &c.RemoveServices[i])
	}
	return c, cmp.Or(tidyIDs(added), tidyIDs(removedKeys), tidyIDs(removedServices))
}

// tidyIDs cuts each id down to its fragment, so that one may be copied from a resolved document.
func tidyIDs(ids []*string) error {
	seen := map[string]bool{}
	for _, id := range ids {
		switch *id = (*id)[strings.LastIndex(*id, "#")+1:]; {
		case *id == "":
			return method.Refusef(did.ReasonMalformed, "a key or a service has no id")
		case seen[*id]:
			return method.Refusef(did.ReasonMalformed, "the id %.60q is given twice", *id)
		}
		seen[*id] = true
	}
	return nil
}
