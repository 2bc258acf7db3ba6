package factomentry

import (
	"encoding/pem"

	"github.com/mr-tron/base58"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// The types of key that can sign an entry.
const (
	Ed25519   = "Ed25519VerificationKey"
	Secp256k1 = "ECDSASecp256k1VerificationKey"
	RSA       = "RSAVerificationKey"
)

// KeyOfJWK is like [KeyOfBytes], for a key of a type that cannot sign an entry.
func KeyOfJWK(id string, jwk *jsontree.Object) *jsontree.Object {
	return item(id, "JsonWebKey2020").Set("publicKeyJwk", jwk)
}

// KeyOfBytes returns a key without its priority or its purposes. It takes a point in any form or, for RSA, a
// SubjectPublicKeyInfo.
func KeyOfBytes(id, keyType string, public []byte) *jsontree.Object {
	if keyType == RSA {
		text := pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public})
		return item(id, keyType).Set("publicKeyPem", string(text))
	}
	return item(id, keyType).Set("publicKeyBase58", base58.Encode(public))
}

// Service returns a service.
func Service(id, serviceType, endpoint string) *jsontree.Object {
	return item(id, serviceType).Set("serviceEndpoint", endpoint)
}

// Revocation returns what revokes an item, or only some purposes of a DID key.
func Revocation(id string, purposes ...string) *jsontree.Object {
	revocation := jsontree.NewObject().Set("id", id)
	if len(purposes) > 0 {
		revocation.Set("purpose", jsontree.ArrayOf(purposes))
	}
	return revocation
}

func item(id, itemType string) *jsontree.Object {
	return jsontree.NewObject().Set("id", id).Set("type", itemType)
}
