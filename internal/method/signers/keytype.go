package signers

import (
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/registrar"
)

// ChooseType returns the type of a new key with some relationships: the one that is asked for, or else that of the key
// which it replaces, or else Ed25519. Since Ed25519 only signs, a key for agreement is P-256 in that last case.
func ChooseType(key registrar.NewKey, replaced keys.Kind, relationships []string) (registrar.KeyType, error) {
	inherited, isInherited := map[keys.Kind]registrar.KeyType{
		keys.Secp256k1: registrar.Secp256k1, keys.P256: registrar.P256, keys.RSA: registrar.RSA,
	}[replaced]
	switch {
	case key.Type != "":
		return key.Type, nil
	case isInherited:
		return inherited, nil
	case !slices.Contains(relationships, "keyAgreement"):
		return registrar.Ed25519, nil
	case replaced == keys.Ed25519: // Another type might not sign all that the old key did.
		return "", method.Refusef(did.ReasonMalformed,
			"%.60q is for keyAgreement, and replaces an Ed25519 key, which only signs: name its type", key.ID)
	}
	return registrar.P256, nil
}
