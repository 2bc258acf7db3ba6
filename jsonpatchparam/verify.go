package jsonpatchparam

import (
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/crypto/signedpatch"
)

// verify checks the signature with the key that the kid names in the signer's document.
func (p patcher) verify(patch signedpatch.Patch, signer did.Document) error {
	document, err := p.parse(signer)
	if err != nil {
		return err
	}
	id := "#" + patch.Fragment
	method, err := document.KeyFor("authentication", id)
	if err != nil {
		return refusal("the signer's key %.60q cannot be used: %v", id, err)
	}
	key, err := keys.FromMethod(method)
	if err != nil {
		return refusal("the signer's key %.60q cannot be read: %v", id, err)
	}
	if jwk, ok := method.Object("publicKeyJwk"); ok {
		if err := jose.CheckPublic(jwk); err != nil {
			return refusal("the signer's key %.60q is no secret: %v", id, err)
		}
		if jwk.Has("alg") && jwk.Get("alg") != string(patch.Algorithm) {
			return refusal("the algorithm %s is not the alg of the signer's key %.60q", patch.Algorithm, id)
		}
	}
	if err := patch.Algorithm.Verify(key, patch.SigningInput, patch.Signature); err != nil {
		return refusal("with the signer's key %.60q, %v", id, err)
	}
	return nil
}
