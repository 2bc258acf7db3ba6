package jose

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/lestrrat-go/jwx/v2/jwa"
	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

const generatedRSABits = 3072

// GenerateJWK returns a new private key.
func GenerateJWK(kind keys.Kind) (*jsontree.Object, error) {
	var private crypto.Signer
	var err error
	switch kind {
	case keys.Secp256k1:
		return generateSecp256k1()
	case keys.Ed25519:
		_, private, err = ed25519.GenerateKey(rand.Reader)
	case keys.P256:
		private, err = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	case keys.RSA:
		private, err = rsa.GenerateKey(rand.Reader, generatedRSABits)
	default:
		err = fmt.Errorf("a %s key cannot sign here", kind)
	}
	if err != nil {
		return nil, fmt.Errorf("generating a key: %w", err)
	}
	key, err := jwk.FromRaw(private)
	if err != nil {
		return nil, fmt.Errorf("making a JWK: %w", err)
	}
	text, err := json.Marshal(key)
	if err != nil {
		return nil, fmt.Errorf("writing a JWK: %w", err)
	}
	return jsontree.Strict.ParseObject(text)
}

// generateSecp256k1 does by hand what jwx does only under a build tag.
func generateSecp256k1() (*jsontree.Object, error) {
	private, err := btcec.NewPrivateKey()
	if err != nil {
		return nil, fmt.Errorf("generating a key: %w", err)
	}
	public, err := keys.New(keys.Secp256k1, private.PubKey().SerializeCompressed())
	if err != nil {
		return nil, err
	}
	return public.JWK().Set("d", base64.RawURLEncoding.EncodeToString(private.Serialize())), nil
}

// A PrivateKey signs with the one algorithm that its JWK names or implies.
type PrivateKey struct {
	// ID is the JWK's kid, if it has one.
	ID        string
	Public    keys.Public
	Algorithm Algorithm
	signer    crypto.Signer
}

// ParsePrivateKey reads a private JWK. Its errors quote nothing of it.
func ParsePrivateKey(text []byte) (key PrivateKey, err error) {
	object, err := jsontree.Strict.ParseObject(text)
	if err != nil || !object.Has("d") {
		return key, errors.New(`not a private JWK, which is a JSON object with a member "d"`)
	}
	if key.Public, err = keys.FromJWK(object); err != nil {
		return key, err
	}
	key.ID, _ = object.Text("kid")
	named, _ := object.Text("alg")
	// Web Crypto exports a key with RFC 9864's name for EdDSA on this curve.
	if key.Algorithm = Algorithm(named); named == "" || named == "Ed25519" && key.Public.Kind() == keys.Ed25519 {
		key.Algorithm = usualAlgorithm(key.Public.Kind())
	}
	if err := key.Algorithm.fits(key.Public); err != nil {
		return key, err
	}
	if key.signer, err = signerOf(key.Public.Kind(), object); err != nil {
		return key, err
	}
	// If the private and the public members do not match, nobody could verify the signatures.
	probe := bytes.Repeat([]byte{0}, 32)
	if signature, err := key.Sign(probe); err != nil || key.Algorithm.Verify(key.Public, probe, signature) != nil {
		return key, errors.New("the private and the public members of the JWK are not one key")
	}
	return key, nil
}

func signerOf(kind keys.Kind, object *jsontree.Object) (crypto.Signer, error) {
	if kind == keys.Secp256k1 {
		d, err := octets(object, "d", btcec.PrivKeyBytesLen)
		private, _ := btcec.PrivKeyFromBytes(d)
		return secp256k1Signer{private}, err
	}
	var raw any
	err := jwk.ParseRawKey(jsontree.Encode(object), &raw)
	signer, ok := raw.(crypto.Signer)
	if err != nil || !ok {
		return nil, errors.New("the private members of the JWK are not valid")
	}
	return signer, nil
}

// Sign returns the signature of a JWS over message. For the usual algorithms
// that is also the signature of a did:peer delta.
func (k PrivateKey) Sign(message []byte) ([]byte, error) {
	if k.Algorithm == ES256K {
		return signES256K(k.signer, message)
	}
	signer, err := jws.NewSigner(jwa.SignatureAlgorithm(k.Algorithm))
	if err != nil {
		return nil, fmt.Errorf("setting up %s: %w", k.Algorithm, err)
	}
	signature, err := signer.Sign(message, k.signer)
	if err != nil {
		return nil, fmt.Errorf("signing: %w", err)
	}
	return signature, nil
}
