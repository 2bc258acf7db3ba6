package upstream

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/nodecall"
	"github.com/didresolver/didresolver/internal/method/nodehttp"
)

var (
	errUnavailable = errors.New("the upstream node answers with HTTP 503: it is behind or busy; see its log")
	errNotServed   = errors.New("the upstream node answers with HTTP 501: it does not resolve this network; " +
		"give it a source for the network, or use another node")
)

// failureOf reads a reply that holds no document.
func failureOf(reply nodehttp.Reply) error {
	body, _ := jsontree.Strict.ParseObject(reply.Body) // What is not JSON has no members.
	switch status := reply.Status; {
	case status == http.StatusNotFound && saysNoSuchDID(body, reply):
		if count := missingFiles.Find(reply.Body); count != nil {
			return fmt.Errorf("%w; it may be in a file that the node lacks (%s)", ErrNotFound, count)
		}
		return ErrNotFound
	case status == http.StatusBadRequest || status == http.StatusRequestURITooLong:
		return ErrRefused
	case status == http.StatusNotImplemented:
		return errNotServed
	case status == http.StatusServiceUnavailable && body.Has("didResolutionMetadata"):
		return nodecall.Transient(errUnavailable)
	default:
		return nodecall.BadStatus(status)
	}
}

// missingFiles is how another didresolver says that its 404 may be due to a file that it lacks.
var missingFiles = regexp.MustCompile(`missingFiles: [0-9]{1,12}`)

// notFoundSentence is how nodes without error codes, and early Universal Resolvers, begin their 404.
var notFoundSentence = regexp.MustCompile(`(?i)^((did|document) (was |is )?not found|no resolve result for did:)`)

// saysNoSuchDID tells a resolver's 404 from what hosts, proxies and web frameworks send for a service that is gone.
// That may be empty, a page, or JSON with a code like NOT_FOUND, so only a resolver's own words count.
func saysNoSuchDID(body *jsontree.Object, reply nodehttp.Reply) bool {
	if body == nil {
		return !strings.Contains(reply.Header.Get("Content-Type"), "html") && notFoundSentence.Match(reply.Body)
	}
	resolution, _ := body.Object("didResolutionMetadata")
	problem, _ := resolution.Object("error")
	kind, _ := problem.Text("type")
	message, _ := body.Text("message")
	// The reference implementation has a code. DID Resolution has a type, and its drafts had a name.
	return body.Get("code") == "did_not_found" || strings.HasSuffix(kind, "#NOT_FOUND") ||
		resolution.Get("error") == "notFound" || body.Get("error") == "notFound" ||
		notFoundSentence.MatchString(message)
}
