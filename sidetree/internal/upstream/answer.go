package upstream

import (
	"errors"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/jsontree"
)

// parseAnswer gives errors that quote nothing: they are logged, and the body names the DID.
func parseAnswer(body []byte, q Question, isGone bool) (result did.Result, published bool, err error) {
	envelope, err := jsontree.Strict.ParseObject(body)
	if err != nil {
		return result, false, errors.New("the upstream node's answer is not a JSON object")
	}
	document, _ := envelope.Object("didDocument")
	metadata, hasMetadata := envelope.Object("didDocumentMetadata")
	method, _ := metadata.Object("method")
	id, _ := document.Text("id")
	canonical, hasCanonical := metadata.Text("canonicalId")
	deactivated := isGone || metadata.Get("deactivated") == true
	switch {
	case !hasMetadata:
		return result, false, errors.New("the upstream node's answer is not a resolution result")
	case hasCanonical && canonical != q.Canonical,
		id != q.Sent && id != q.Canonical && (document != nil || !deactivated):
		return result, false, errors.New("the upstream node's answer is about another DID")
	}
	// The ids of versions are left out: they are the other node's, and cannot be asked for here.
	result.Metadata = did.Metadata{Created: timeIn(metadata, "created"), Updated: timeIn(metadata, "updated"), Deactivated: deactivated}
	if method != nil {
		result.Metadata.Method = jsontree.Encode(method)
	}
	if published = method.Get("published") != false; published {
		result.Metadata.CanonicalID = q.Canonical
	}
	// Another instance of this program says when it is behind, and that must not get lost.
	resolution, _ := envelope.Object("didResolutionMetadata")
	if basis, _ := resolution.Object("evidence"); basis.Get("synced") == false {
		result.Evidence.Synced = new(false)
	}
	if deactivated {
		document = jsontree.NewObject().Set("id", q.Asked).
			Set("@context", []any{"https://www.w3.org/ns/did/v1", jsontree.NewObject().Set("@base", q.Asked)})
	} else if id != q.Asked {
		rename(document, id, q.Asked)
	}
	result.Document = jsontree.Encode(document)
	return result, published, nil
}

func timeIn(metadata *jsontree.Object, name string) time.Time {
	text, _ := metadata.Text(name)
	parsed, err := time.Parse(time.RFC3339, text)
	if parsed = parsed.UTC().Truncate(time.Second); err != nil || parsed.Year() < 1970 || parsed.Year() > 9999 {
		return time.Time{}
	}
	return parsed
}

// rename changes the places where a Sidetree node writes the DID, and leaves the owner's text alone.
func rename(document *jsontree.Object, from, to string) {
	renamed := func(value any) any {
		if text, ok := value.(string); ok && (text == from || strings.HasPrefix(text, from+"#")) {
			return to + text[len(from):]
		}
		return value
	}
	renameMembers := func(object *jsontree.Object, names ...string) {
		for _, name := range names {
			if object.Has(name) {
				object.Set(name, renamed(object.Get(name)))
			}
		}
	}
	renameMembers(document, "id")
	for _, name := range []string{
		"@context", "verificationMethod", "publicKey", "service",
		"authentication", "assertionMethod", "keyAgreement", "capabilityInvocation", "capabilityDelegation",
	} {
		list, _ := document.Get(name).([]any)
		for i, item := range list {
			if object, ok := item.(*jsontree.Object); ok {
				renameMembers(object, "@base", "id", "controller")
			} else {
				list[i] = renamed(item)
			}
		}
	}
}
