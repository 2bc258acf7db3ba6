package upstream

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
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
	result.Evidence = doubtsIn(envelope)
	if deactivated {
		document = jsontree.NewObject().Set("id", q.Asked).
			Set("@context", []any{"https://www.w3.org/ns/did/v1", jsontree.NewObject().Set("@base", q.Asked)})
	} else if id != q.Asked {
		rename(document, id, q.Asked)
	}
	result.Document = jsontree.Encode(document)
	return result, published, nil
}

// doubtsIn reads what another instance of this program says that its answer lacks, which must not get lost.
func doubtsIn(envelope *jsontree.Object) did.Evidence {
	resolution, _ := envelope.Object("didResolutionMetadata")
	basis, _ := resolution.Object("evidence")
	doubts := did.Evidence{
		MissingFiles: countIn(basis, "missingFiles"), WaitingOperations: countIn(basis, "waitingOperations"),
	}
	// An answer from the identifier alone comes from a node that has not looked for updates.
	if basis.Get("synced") == false || basis.Get("source") == string(did.SourceIdentifier) {
		doubts.Synced = new(false)
	}
	return doubts
}

func countIn(basis *jsontree.Object, name string) int64 {
	count, err := strconv.ParseInt(string(jsontree.Encode(basis.Get(name))), 10, 64)
	if err != nil {
		return 0
	}
	return max(count, 0)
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
