package upstream

import (
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// parseAnswer reads a resolution result (§ DID Resolver Output). Its errors quote nothing of the body, which names
// the DID, because they are logged.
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
	result.Metadata = did.Metadata{
		Created: timeIn(metadata, "created"), Updated: timeIn(metadata, "updated"), Deactivated: deactivated,
	}
	if method != nil {
		result.Metadata.Method = jsontree.Encode(method)
	}
	if published = method.Get("published") != false; published {
		result.Metadata.CanonicalID = q.Canonical
	}
	result.Evidence = evidenceIn(envelope)
	if deactivated {
		document = jsontree.NewObject().Set("id", q.Asked).
			Set("@context", []any{"https://www.w3.org/ns/did/v1", jsontree.NewObject().Set("@base", q.Asked)})
	} else if id != q.Asked {
		rename(document, id, q.Asked)
	}
	result.Document = jsontree.Encode(document)
	return result, published, nil
}

// evidenceIn reads the signs of an incomplete answer that an upstream didresolver reports, so that they reach our
// own clients.
func evidenceIn(envelope *jsontree.Object) did.Evidence {
	resolution, _ := envelope.Object("didResolutionMetadata")
	reported, _ := resolution.Object("evidence")
	evidence := did.Evidence{
		MissingFiles: countIn(reported, "missingFiles"), WaitingOperations: countIn(reported, "waitingOperations"),
	}
	// An answer from the identifier alone comes from a node that has not looked for updates.
	if reported.Get("synced") == false || reported.Get("source") == string(did.SourceIdentifier) {
		evidence.Synced = new(false)
	}
	return evidence
}

func countIn(reported *jsontree.Object, name string) int64 {
	count, err := strconv.ParseInt(string(jsontree.Encode(reported.Get(name))), 10, 64)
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
