package rules

import (
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// Render returns the document, with id as its DID, or nil if it has more than limit bytes. Management keys are
// not shown ("Public Keys"). A key that is in publicKey is referred to by its id in the other lists, and any
// other key is embedded ("Authentication").
func (s State) Render(id string, limit int) []byte {
	document := jsontree.AppendString([]byte(`{"@context":["https://www.w3.org/ns/did/v1"],"id":`), id)
	if s.Deactivated {
		return append(document, '}')
	}
	appendList := func(name string, wanted purposes) {
		before := `,"` + name + `":[`
		for _, it := range s.Items {
			if it.List == managementKeys || it.Purposes&wanted == 0 || len(document) > limit {
				continue
			}
			document, before = append(document, before...), ","
			if it.Purposes&publicKey != 0 && wanted != publicKey {
				document = jsontree.AppendString(document, id+"#"+it.Name)
			} else {
				document = append(document, it.render(id)...)
			}
		}
		if before == "," {
			document = append(document, ']')
		}
	}
	for i, name := range purposeNames() {
		appendList(name, 1<<i)
	}
	if appendList(string(services), unsplit); len(document) >= limit {
		return nil
	}
	return append(document, '}')
}

func (r itemRecord) render(id string) []byte {
	members := r.members().Set("id", id+"#"+r.Name)
	if r.List == didKeys && members.Get("controller") == nil {
		members.Set("controller", id)
	}
	return jsontree.Encode(members)
}
