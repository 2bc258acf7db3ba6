package peer

import (
	"encoding/json"
	"time"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// A Signer signs a change fragment, and says which id its key has in the document.
type Signer func(fragment []byte) (keyID string, signature []byte, err error)

// SignDelta returns a delta that has a signature of each signer. The text is either a delta, whose signatures
// are kept, or a change fragment, which becomes a new delta with the current time. If the fragment is a
// genesis, genesisDID is the DID that it creates. [Preview] tells whether the delta is valid.
func SignDelta(text []byte, signers ...Signer) (signed json.RawMessage, genesisDID string, err error) {
	var delta wire.Delta
	object, err := jsontree.Strict.ParseObject(text)
	switch {
	case err != nil:
	case object.Has("change"):
		delta, err = wire.Parse(text)
	default:
		delta = peerdelta.New(object, time.Now())
	}
	if err != nil {
		return nil, "", err
	}
	for _, sign := range signers {
		keyID, signature, err := sign(delta.Fragment)
		if err != nil {
			return nil, "", err
		}
		delta.Signatures = append(delta.Signatures, wire.Signature{Key: keyID, Signature: signature})
	}
	return peerdelta.Encode(delta), peerdelta.DIDOf(delta.Fragment), nil
}
