package peer

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/uri"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// abbreviatedKeyLength is how much of a key some agents keep as its id.
const abbreviatedKeyLength = 8

// An earlierID is what a key or service of a did:peer:2 was called before the specification numbered them.
type earlierID struct {
	entry *jsontree.Object
	// ids begins with the one that the option legacyIds gives.
	ids []string
	// isWritten marks a service whose id is in the DID, and so is never replaced.
	isWritten bool
}

func earlierKeyID(method *jsontree.Object, multibase string) earlierID {
	bare := multibase[1:]
	return earlierID{entry: method, ids: []string{"#" + bare, "#" + multibase, "#" + bare[:abbreviatedKeyLength]}}
}

// earlierServiceIDs counts positions from 0 through all services, as Credo does. It must
// be called before the services are numbered.
func earlierServiceIDs(services []*jsontree.Object) (earlier []earlierID) {
	for position, service := range services {
		if serviceType, _ := service.Text("type"); serviceType != "" {
			id := "#" + uri.EscapeFragment(strings.ToLower(serviceType)) + "-" + strconv.Itoa(position)
			earlier = append(earlier, earlierID{entry: service, ids: []string{id}, isWritten: hasID(service)})
		}
	}
	return earlier
}

// aliases maps each earlier id to the ids that its entries have now.
func (f longForm) aliases() map[string][]string {
	if len(f.earlier) == 0 {
		return nil
	}
	aliases := map[string][]string{}
	for _, e := range f.earlier {
		if id, ok := e.entry.Text("id"); ok {
			for _, alias := range e.ids {
				aliases[alias] = append(aliases[alias], id)
			}
		}
	}
	return aliases
}

// useLegacyIDs gives each key and service its earlier id, unless a service already has that id. The ids that they
// had before become aliases.
func (f longForm) useLegacyIDs(id string) {
	document, taken := diddoc.Document{Object: f.document, ID: id}, map[string]bool{}
	for _, service := range document.Entries(diddoc.ServiceList) {
		own, _ := service.Text("id")
		taken[document.Normal(own)] = true
	}
	renamed := map[any]string{}
	for i, e := range f.earlier {
		if current, _ := e.entry.Text("id"); !e.isWritten && !taken[document.Normal(e.ids[0])] {
			renamed[current] = e.ids[0]
			f.earlier[i].ids = append(f.earlier[i].ids, current)
			e.entry.Set("id", e.ids[0])
		}
	}
	// A key that the DID gives for several purposes now has one id, and is listed once.
	for _, name := range append(diddoc.Relationships(), keyList) {
		list, ok := document.Array(name)
		if !ok {
			continue
		}
		for i, value := range list {
			if legacy, ok := renamed[value]; ok {
				list[i] = legacy
			}
		}
		document.Set(name, withoutRepeats(list))
	}
	renameKeyReferences(document.Get(diddoc.ServiceList), false, func(reference string) string {
		return cmp.Or(renamed[document.Normal(reference)], reference)
	})
}

// renameKeyReferences replaces each string in a recipientKeys or routingKeys member. It looks at every depth,
// since DIDComm v1 has these members beside the endpoint, and DIDComm v2 has them inside it.
func renameKeyReferences(value any, isReference bool, rename func(string) string) any {
	switch value := value.(type) {
	case string:
		if isReference {
			return rename(value)
		}
	case []any:
		for i, element := range value {
			value[i] = renameKeyReferences(element, isReference, rename)
		}
	case *jsontree.Object:
		for name, member := range value.All() {
			value.Set(name, renameKeyReferences(member, name == "recipientKeys" || name == "routingKeys", rename))
		}
	}
	return value
}

func withoutRepeats(list []any) []any {
	seen := map[any]bool{}
	return slices.DeleteFunc(list, func(value any) bool {
		if method, ok := value.(*jsontree.Object); ok {
			value = method.Get("id")
		}
		isRepeat := seen[value]
		seen[value] = true
		return isRepeat
	})
}
