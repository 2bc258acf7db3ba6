package peerdelta

import (
	"crypto/x509"
	"encoding/pem"

	"github.com/mr-tron/base58"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// A Fragment is a genesis or a later change. Its members are in the order of their first use.
type Fragment struct{ *jsontree.Object }

// NewFragment returns a fragment that changes nothing.
func NewFragment() Fragment { return Fragment{jsontree.NewObject()} }

// AddKey takes an entry of publicKey, and the reference to it, such as "#key-1".
func (f Fragment) AddKey(entry *jsontree.Object, reference string, relationships, roles []string) {
	appendTo(f.Object, "publicKey", entry)
	for _, relationship := range relationships {
		appendTo(f.Object, relationship, reference)
	}
	if len(roles) > 0 {
		appendTo(f.authorization(), "profiles",
			jsontree.NewObject().Set("key", reference).Set("roles", jsontree.ArrayOf(roles)))
	}
}

// AddService takes an entry of the list "service".
func (f Fragment) AddService(service *jsontree.Object) { appendTo(f.Object, "service", service) }

// AddRule takes an entry of authorization.rules.
func (f Fragment) AddRule(rule *jsontree.Object) { appendTo(f.authorization(), "rules", rule) }

// AddDeletion takes the id of a key, a service or a rule.
func (f Fragment) AddDeletion(id string) { appendTo(f.Object, "deleted", id) }

func (f Fragment) authorization() *jsontree.Object {
	authorization, ok := f.Object.Object("authorization")
	if !ok {
		authorization = jsontree.NewObject()
		f.Set("authorization", authorization)
	}
	return authorization
}

func appendTo(object *jsontree.Object, name string, value any) {
	list, _ := object.Array(name)
	object.Set(name, append(list, value))
}

// AdminRole is the role to which [Admins] grants its privileges.
const AdminRole = "admin"

// Admins returns the rule "admins", by which one key with [AdminRole] may change anything.
func Admins() *jsontree.Object {
	return jsontree.NewObject().Set("id", "admins").Set("grant", []any{"key_admin", "se_admin", "rules_admin"}).
		Set("when", jsontree.NewObject().Set("roles", AdminRole))
}

// Service returns an entry of the list "service".
func Service(id, serviceType, endpoint string) *jsontree.Object {
	return jsontree.NewObject().Set("id", "#"+id).Set("type", serviceType).Set("serviceEndpoint", endpoint)
}

// Key returns an entry of publicKey for a key of the DID itself, spelt as the specification of 2019 does.
func Key(id string, key keys.Public) *jsontree.Object {
	entry := func(keyType string) *jsontree.Object {
		return jsontree.NewObject().Set("id", id).Set("type", keyType).Set("controller", "#id")
	}
	switch key.Kind() {
	case keys.Ed25519:
		return entry("Ed25519VerificationKey2018").Set("publicKeyBase58", base58.Encode(key.Bytes()))
	case keys.Secp256k1:
		return entry("EcdsaSecp256k1VerificationKey2019").Set("publicKeyBase58", base58.Encode(key.Bytes()))
	case keys.RSA:
		der, _ := x509.MarshalPKIXPublicKey(key.Crypto()) // It fails only for a type that it does not know.
		return entry("RsaVerificationKey2018").
			Set("publicKeyPem", string(pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: der})))
	default:
		return entry("JsonWebKey2020").Set("publicKeyJwk", key.JWK())
	}
}
