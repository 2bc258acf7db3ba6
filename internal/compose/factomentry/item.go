package factomentry

import (
	"crypto/x509"
	"encoding/pem"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/mr-tron/base58"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// The types of key that can sign an entry.
const (
	Ed25519   = "Ed25519VerificationKey"
	Secp256k1 = "ECDSASecp256k1VerificationKey"
	RSA       = "RSAVerificationKey"
)

// Key returns a key without its priority or its purposes.
func Key(id string, key keys.Public) *jsontree.Object {
	switch key.Kind() {
	case keys.Ed25519:
		return KeyOfBytes(id, Ed25519, key.Bytes())
	case keys.Secp256k1:
		// py-factom-did has X and Y, without the byte that says so.
		point, _ := btcec.ParsePubKey(key.Bytes()) // A key is valid for its kind.
		return KeyOfBytes(id, Secp256k1, point.SerializeUncompressed()[1:])
	case keys.RSA:
		der, _ := x509.MarshalPKIXPublicKey(key.Crypto()) // It fails only for a type that it does not know.
		return KeyOfBytes(id, RSA, der)
	default:
		return item(id, "JsonWebKey2020").Set("publicKeyJwk", key.JWK())
	}
}

// KeyOfBytes is like [Key], for a point in any form or, for RSA, a SubjectPublicKeyInfo.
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
