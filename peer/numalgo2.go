package peer

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// purposeCodes is in the order of diddoc.Relationships.
const purposeCodes = "VAEID"

const keyList = "verificationMethod"

// parseNumalgo2 takes all that follows "did:peer:2".
func parseNumalgo2(elements string) (longForm, error) {
	// The specification allows no padding, but older agents write it and clients may escape it. The short form is
	// the hash of the unescaped text.
	elements = strings.NewReplacer("%3D", "=", "%3d", "=").Replace(elements)
	form := longForm{long: "did:peer:2" + elements, short: "did:peer:3" + multiformat.Hash([]byte(elements))}
	list, ok := strings.CutPrefix(elements, ".")
	if !ok {
		return form, errors.New("each element of a did:peer:2 begins with a dot")
	}
	lists := map[string][]any{}
	var services []*jsontree.Object
	contexts := []any{diddoc.Context, diddoc.MultikeyContext}
	for element := range strings.SplitSeq(list, ".") {
		code, value := element[:min(1, len(element))], element[min(1, len(element)):]
		switch purpose := strings.Index(purposeCodes, code); {
		case code == "S":
			more, err := parseServices(value)
			if err != nil {
				return form, fmt.Errorf("a service is %w", err)
			}
			services = append(services, more...)
		case code == "" || purpose < 0:
			return form, fmt.Errorf("%q is not a purpose code", code)
		default:
			inline, err := diddoc.ParseInlineKeys(value)
			if err != nil {
				return form, err
			}
			for _, key := range inline {
				id, relationship := "#key-"+strconv.Itoa(len(lists[keyList])+1), diddoc.Relationships()[purpose]
				method := key.Method(id, "")
				method.Delete("controller") // It depends on the form that is asked for.
				lists[keyList], lists[relationship] = append(lists[keyList], method), append(lists[relationship], id)
				form.earlier = append(form.earlier, earlierKeyID(method, key.Value))
				if !slices.Contains(contexts, any(key.Context())) {
					contexts = append(contexts, key.Context())
				}
			}
		}
	}
	form.earlier = append(form.earlier, earlierServiceIDs(services)...)
	numberServices(services)
	lists[diddoc.ServiceList] = jsontree.ArrayOf(services)
	form.document = jsontree.NewObject().Set("@context", contexts)
	for _, name := range append(diddoc.KeyLists(), diddoc.ServiceList) {
		if len(lists[name]) > 0 {
			form.document.Set(name, lists[name])
		}
	}
	return form, nil
}

// parseServices reads one service. Departure from the specification: it also reads an array of services, because
// older agents write one.
func parseServices(encoded string) (services []*jsontree.Object, err error) {
	text, err := multiformat.DecodeBase64(encoded)
	if err != nil {
		return nil, err
	}
	value, err := jsontree.Strict.Parse(text)
	if err == nil {
		err = expand(value, 1)
	}
	if err != nil {
		return nil, err
	}
	entries, isArray := value.([]any)
	if !isArray {
		entries = []any{value}
	}
	for _, entry := range entries {
		service, ok := entry.(*jsontree.Object)
		if !ok {
			return nil, errors.New("not a JSON object")
		}
		services = append(services, service)
	}
	return services, nil
}

// hasID treats an id that is null or empty as missing, as the agents that write such ids do.
func hasID(service *jsontree.Object) bool { return service.Get("id") != nil && service.Get("id") != "" }

// numberServices names the services that have no id, counting only those.
func numberServices(services []*jsontree.Object) {
	for i, service := range slices.DeleteFunc(slices.Clone(services), hasID) {
		if service.Set("id", "#service"); i > 0 {
			service.Set("id", "#service-"+strconv.Itoa(i))
		}
	}
}

// expand replaces the abbreviations at every depth. It works in place, because copying each object would take
// quadratic time on a hostile DID.
func expand(value any, depth int) error {
	if depth > diddoc.MaxDepth {
		return fmt.Errorf("nested deeper than %d levels", diddoc.MaxDepth)
	}
	children, _ := value.([]any)
	if object, ok := value.(*jsontree.Object); ok {
		if err := expandMembers(object); err != nil {
			return err
		}
		for _, member := range object.All() {
			children = append(children, member)
		}
	}
	for _, child := range children {
		if err := expand(child, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func expandMembers(object *jsontree.Object) error {
	for _, name := range []struct{ short, full string }{
		{"t", "type"}, {"s", "serviceEndpoint"}, {"r", "routingKeys"}, {"a", "accept"},
	} {
		if !object.Has(name.short) {
			continue
		}
		if object.Has(name.full) {
			return fmt.Errorf("ambiguous: it has %s in full and abbreviated", name.full)
		}
		object.Set(name.full, object.Get(name.short)).Delete(name.short)
	}
	if object.Get("type") == "dm" {
		object.Set("type", "DIDCommMessaging")
	}
	return nil
}
