package diddoc

import (
	"bytes"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// The multicodecs, as varints, that hold something other than one bare key.
const (
	jwkCodec     = "\xd1\xd6\x03" // jwk_jcs-pub, 0xeb51
	blsPairCodec = "\xee\x01"     // bls12_381-g1g2-pub
)

// An InlineKey is a public key that a DID spells out.
type InlineKey struct {
	// Value is the multibase text that names the key.
	Value string

	key keys.Public
	// jwk is set if the DID holds the key as one.
	jwk *jsontree.Object
}

// ParseInlineKeys reads the value of a did:key. That is one key, or for BLS12-381 perhaps two.
func ParseInlineKeys(value string) ([]InlineKey, error) {
	data, err := multiformat.DecodeBase58BTC(value)
	if err != nil {
		return nil, fmt.Errorf("the key is %w", err)
	}
	if pair, ok := bytes.CutPrefix(data, []byte(blsPairCodec)); ok {
		g1, g2, err := keys.SplitBLSPair(pair)
		if err != nil {
			return nil, err
		}
		return []InlineKey{{Value: g1.Multikey(), key: g1}, {Value: g2.Multikey(), key: g2}}, nil
	}
	inline := InlineKey{Value: value}
	if text, ok := bytes.CutPrefix(data, []byte(jwkCodec)); ok {
		inline.jwk, inline.key, err = parsePublicJWK(text)
	} else {
		inline.key, err = keys.ParseMulticodec(data)
	}
	if err != nil {
		return nil, err
	}
	return []InlineKey{inline}, nil
}

// parsePublicJWK does not insist on the canonical form: any other names the same key just as clearly.
func parsePublicJWK(text []byte) (*jsontree.Object, keys.Public, error) {
	jwk, err := ParseWritten(text)
	if err != nil {
		return nil, keys.Public{}, fmt.Errorf("the JWK is %w", err)
	}
	if err := jose.CheckPublic(jwk); err != nil {
		return nil, keys.Public{}, err
	}
	key, err := keys.FromJWK(jwk)
	return jwk, key, err
}

// Method returns the key as a verification method. A point is compressed, as Multikey demands.
func (k InlineKey) Method(id, controller string) *jsontree.Object {
	method := jsontree.NewObject().Set("id", id).Set("type", string(MultikeyForm)).Set("controller", controller)
	if k.jwk != nil {
		return method.Set("type", string(JWKForm)).Set("publicKeyJwk", k.jwk)
	}
	return method.Set("publicKeyMultibase", k.key.Multikey())
}

// Context returns the JSON-LD context that defines the type of [InlineKey.Method].
func (k InlineKey) Context() string {
	if k.jwk != nil {
		return JWKContext
	}
	return MultikeyContext
}

// OfKey returns the document of a DID that is one multibase value and nothing more.
func OfKey(id, value string) (*jsontree.Object, error) {
	inline, err := ParseInlineKeys(value)
	if err != nil {
		return nil, err
	}
	var methods, references []any
	for _, k := range inline {
		methods, references = append(methods, k.Method(id+"#"+k.Value, id)), append(references, id+"#"+k.Value)
	}
	first := inline[0]
	document := jsontree.NewObject().Set("@context", []any{Context, first.Context()}).Set("id", id).
		Set(keyList, methods)
	onlyEncrypts := first.key.Kind() == keys.X25519 || first.jwk.Get("use") == "enc"
	for _, relationship := range Relationships() {
		if (relationship == "keyAgreement") == onlyEncrypts {
			document.Set(relationship, references)
		}
	}
	// EBSI, which defines the did:key of a JWK, derives no key from it.
	if derived, ok := first.key.Agreement(); ok && first.jwk == nil {
		document.Set("keyAgreement", []any{InlineKey{key: derived}.Method(id+"#"+derived.Multikey(), id)})
	}
	return document, nil
}
