// Package registrar has the words for making and changing DIDs: what to change, where the keys are, and what came
// of it.
//
// The verbs are methods of [github.com/didresolver/didresolver.Resolver]: Create, Update, Recover and
// Deactivate. Each takes [Options], whose zero value writes through the resolver's own store with the keys in its
// key folder. To keep the keys in a KMS or an HSM instead, implement [Keyring].
package registrar

import (
	"encoding/json"

	"github.com/didresolver/didresolver/did"
)

// A Change says what a document is to gain and to lose. Removals come before additions.
//
// An id is a fragment, with or without its "#".
type Change struct {
	// Document holds the keys and services that Create and Recover begin with. If a new document has no key from
	// here or from AddKeys, it gets one for authentication and assertion.
	Document json.RawMessage
	// AddKeys are generated and kept by the [Keyring]. One whose id is in use replaces the old key.
	AddKeys []NewKey
	// RemoveKeys must all be in the document.
	RemoveKeys []string
	// AddServices replace those with the same ids.
	AddServices []Service
	// RemoveServices must all be in the document.
	RemoveServices []string
	// Patch is a change in the method's own format, for what the other fields cannot say. It applies last.
	Patch json.RawMessage
}

// A NewKey describes a key that is to be generated. Only ID is required.
type NewKey struct {
	ID string
	// Type defaults to the usual one of the method.
	Type KeyType
	// Purposes are verification relationships. The default is authentication and assertionMethod.
	Purposes []string
	// Priority, if set, makes it a management key of a did:factom.
	Priority *int
}

// A Service is an entry of a document's "service" list.
type Service struct {
	ID string
	// Type defaults to LinkedDomains.
	Type     string
	Endpoint string
}

// Options say how a change is signed and where it goes. The zero value works.
type Options struct {
	// Keys defaults to the resolver's key folder.
	Keys Keyring
	// ExtraKeys may sign beside those of the Keyring, and are not saved. A recovery key that is kept offline goes
	// here.
	ExtraKeys []Key
	// To is the URL of a server to send the change to, in place of the resolver's own store, and Token is the
	// bearer token for that server.
	To, Token string
	// DryRun returns the signed request and sends it nowhere. New keys are saved all the same, because the request
	// is valid, and whoever submits it makes the DID depend on them.
	DryRun bool
	// Progress, if set, is told of each step in a sentence.
	Progress func(message string)
}

// A Result describes a change that was accepted.
type Result struct {
	// DID is the form of the DID that resolves now. That is the long form while a Sidetree DID is not published.
	DID did.DID
	// Request is what was signed. It holds no private key.
	Request json.RawMessage
	// Pending is empty if the change resolves already, and else says what it waits for.
	Pending string
}
