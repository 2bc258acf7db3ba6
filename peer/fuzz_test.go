package peer_test

import (
	"errors"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer"
)

func expectDocumentOf(t *testing.T, id string, result did.Result) {
	t.Helper()
	if document, err := jsontree.Strict.ParseObject(result.Document); err != nil || document.Get("id") != id {
		t.Errorf("%s resolves to %s, %v", id, result.Document, err)
	}
}

// FuzzFragment has each fragment signed, so that it gets past the parser: as a change and as a genesis.
func FuzzFragment(f *testing.F) {
	admin := key("admin", "admin")
	history, _ := pt.Unruly("fuzz", 20)
	for _, delta := range append(history, pt.Change(admin), pt.Rotate(admin, admin.Heir("heir"))) {
		f.Add(string(delta.Fragment))
	}
	for fragment := range malformedFragments() {
		f.Add(fragment)
	}
	f.Fuzz(func(t *testing.T, fragment string) {
		delta := pt.Raw(fragment).By(admin)
		r := create(t, admin, pt.Admins())
		before := r.document()
		if verdict := r.submit(delta)[0]; verdict.Outcome != peer.Admitted && r.document() != before {
			t.Errorf("%+v changed the document", verdict)
		}
		expectDocumentOf(t, r.id.String(), r.version(drivers.Options{}))

		r = emptyReplica(t, delta)
		if r.submit(delta)[0].Outcome == peer.Admitted {
			expectDocumentOf(t, r.id.String(), r.version(drivers.Options{}))
		}
	})
}

func checkIdentifier(t *testing.T, id string) {
	t.Helper()
	if result, err := newMemory().resolve(t, id); err == nil {
		expectDocumentOf(t, id, result)
	} else if !errors.Is(err, did.ErrInvalidDID) && !errors.Is(err, did.ErrNotFound) {
		t.Errorf("%s: %v", id, err)
	}
}

func FuzzIdentifier(f *testing.F) {
	signing, agreement := multikeys()
	for _, id := range append(invalidDIDs(), "did:peer:0"+signing, "did:peer:2.V"+signing+".E"+agreement+serviceElement(`{"t":"dm"}`)) {
		f.Add(id)
	}
	f.Fuzz(checkIdentifier)
}

// FuzzEncodedJSON reaches what lies behind the encodings and the hash.
func FuzzEncodedJSON(f *testing.F) {
	f.Add(`[{"t":"dm","s":{"a":["x"]}},{"id":"#s"}]`)
	f.Add(`{"alsoKnownAs":[],"verificationMethod":[{"id":"#a"},null],"authentication":["#a",{}]}`)
	f.Fuzz(func(t *testing.T, text string) {
		long, _ := numalgo4("\x80\x04" + text)
		checkIdentifier(t, long)
		checkIdentifier(t, "did:peer:2"+serviceElement(text))
	})
}
