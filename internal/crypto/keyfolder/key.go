package keyfolder

import (
	"crypto"
	"fmt"
	"io"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/registrar"
)

// A privateKey is a [crypto.Signer] that can be written as a JWK.
type privateKey struct {
	parsed jose.PrivateKey
	jwk    *jsontree.Object
}

func (k *privateKey) Public() crypto.PublicKey { return k.parsed.Public.Crypto() }

func (k *privateKey) Sign(random io.Reader, digest []byte, options crypto.SignerOpts) ([]byte, error) {
	return k.parsed.Signer().Sign(random, digest, options)
}

// Format keeps the secret out of whatever prints the key.
func (k *privateKey) Format(to fmt.State, _ rune) {
	_, _ = fmt.Fprintf(to, "private %s key", k.parsed.Public.Kind()) // A formatter cannot report a failure.
}

// KindOf returns the curve of a type of key, or nothing for an unknown type.
func KindOf(keyType registrar.KeyType) keys.Kind {
	return map[registrar.KeyType]keys.Kind{
		registrar.Ed25519: keys.Ed25519, registrar.Secp256k1: keys.Secp256k1,
		registrar.P256: keys.P256, registrar.RSA: keys.RSA,
	}[keyType]
}

func generate(keyType registrar.KeyType) (*privateKey, error) {
	if KindOf(keyType) == "" {
		return nil, fmt.Errorf("the key type %.40q is unknown", keyType)
	}
	jwk, err := jose.GenerateJWK(KindOf(keyType))
	if err != nil {
		return nil, err
	}
	parsed, err := jose.ParsePrivateKey(jsontree.Encode(jwk))
	return &privateKey{parsed, jwk}, err
}

// text returns the key's file. Other programs ignore the members that say whose key it is.
func (k *privateKey) text(id did.DID, key registrar.Key) []byte {
	jwk := k.jwk.Clone()
	if key.Role != "" {
		jwk.Set("role", string(key.Role))
	}
	if key.ID != "" {
		jwk.Set("kid", key.ID)
	}
	if id != (did.DID{}) {
		jwk.Set("did", id.String())
	}
	return append(jsontree.Encode(jwk), '\n')
}

// ReadKey reads a private JWK from any file. Its errors quote nothing of the content.
func ReadKey(path string) (registrar.Key, error) {
	text, err := readFile(path)
	if err != nil {
		return registrar.Key{}, err
	}
	parsed, err := jose.ParsePrivateKey(text)
	if err != nil {
		return registrar.Key{}, fmt.Errorf("%s: %w", path, err)
	}
	jwk, _ := jsontree.Strict.ParseObject(text) // It has just been parsed.
	role, _ := jwk.Text("role")
	id := parsed.ID[strings.LastIndex(parsed.ID, "#")+1:]
	return registrar.Key{Role: registrar.Role(role), ID: id, Signer: &privateKey{parsed, jwk}}, nil
}
