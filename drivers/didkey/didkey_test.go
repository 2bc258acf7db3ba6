package didkey_test

import (
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/drivers/didkey"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

func multikey(codecAndKey string) string { return multiformat.Base58BTC([]byte(codecAndKey)) }

func generator(curve *elliptic.CurveParams) string {
	return string(curve.Gx.FillBytes(make([]byte, (curve.BitSize+7)/8)))
}

func resolve(t *testing.T, value string, options drivers.Options) (did.Result, error) {
	t.Helper()
	id, err := did.Parse("did:key:" + value)
	if err != nil {
		return did.Result{}, err
	}
	return didkey.Driver{}.Resolve(t.Context(), id, options)
}

func method(owner, value string) string {
	return fmt.Sprintf(`{"id":"did:key:%[1]s#%[2]s","type":"Multikey","controller":"did:key:%[1]s","publicKeyMultibase":%[2]q}`, owner, value)
}

// expectDocument takes the relationships, with KEY in place of a reference to the key.
func expectDocument(t *testing.T, value, relationships string) {
	t.Helper()
	want, wantErr := jsontree.Strict.Parse([]byte(`{"@context":["https://www.w3.org/ns/did/v1","https://w3id.org/security/multikey/v1"],
		"id":"did:key:` + value + `","verificationMethod":[` + method(value, value) + `],` +
		strings.ReplaceAll(relationships, "[KEY]", `["did:key:`+value+"#"+value+`"]`) + `}`))
	result, err := resolve(t, value, drivers.Options{})
	got, gotErr := jsontree.Strict.Parse(result.Document)
	if err = errors.Join(err, gotErr, wantErr); err != nil || !jsontree.Equal(got, want) {
		t.Errorf("got  %s, %v\nwant %s", result.Document, err, jsontree.Encode(want))
	}
}

const signing = `"authentication":[KEY],"assertionMethod":[KEY],"capabilityInvocation":[KEY],"capabilityDelegation":[KEY]`

// The base point of Ed25519, whose y is 4/5, maps to that of X25519, whose u is 9.
func basePoints() (edwards, montgomery string) {
	return multikey("\xed\x01\x58" + strings.Repeat("\x66", 31)), multikey("\xec\x01\x09" + strings.Repeat("\x00", 31))
}

func TestCurve25519(t *testing.T) {
	edwards, montgomery := basePoints()
	expectDocument(t, edwards, signing+`,"keyAgreement":[`+method(edwards, montgomery)+`]`)
	expectDocument(t, montgomery, `"keyAgreement":[KEY]`)
	if _, err := resolve(t, edwards, drivers.Options{VersionID: "1"}); !errors.Is(err, did.ErrNotFound) {
		t.Errorf("a version gives %v", err)
	}
}

func otherKeys() []string {
	return []string{
		"\xe7\x01\x02" + generator(btcec.S256().Params()),
		"\x80\x24\x03" + generator(elliptic.P256().Params()),
		"\x81\x24\x03" + generator(elliptic.P384().Params()),
		"\x82\x24\x02" + generator(elliptic.P521().Params()),
		"\xea\x01" + strings.Repeat("\xa1", 48),
		"\xeb\x01" + strings.Repeat("\xa1", 96),
		"\x85\x24" + string(x509.MarshalPKCS1PublicKey(&rsa.PublicKey{N: new(big.Int).SetBytes([]byte(strings.Repeat("\xa1", 256))), E: 65537})),
	}
}

func TestOtherKeysOnlySign(t *testing.T) {
	for _, key := range otherKeys() {
		expectDocument(t, multikey(key), signing)
	}
}

func expectResolved(t *testing.T, value, context, members string) {
	t.Helper()
	want, wantErr := jsontree.Strict.Parse([]byte(strings.NewReplacer("DID", "did:key:"+value).Replace(
		`{"@context":["https://www.w3.org/ns/did/v1","https://w3id.org/security/` + context + `/v1"],"id":"DID",` + members + `}`)))
	result, err := resolve(t, value, drivers.Options{})
	got, gotErr := jsontree.Strict.Parse(result.Document)
	if err = errors.Join(err, gotErr, wantErr); err != nil || !jsontree.Equal(got, want) {
		t.Errorf("got  %s, %v\nwant %s", result.Document, err, jsontree.Encode(want))
	}
}

func expectInvalid(t *testing.T, key, cause string) {
	t.Helper()
	_, err := resolve(t, multikey(key), drivers.Options{})
	if !errors.Is(err, did.ErrInvalidDID) || !strings.Contains(err.Error(), cause) {
		t.Errorf("%q: got %v, want %q", key, err, cause)
	}
}

func TestUncompressedPointsAreServedCompressed(t *testing.T) {
	for codec, curve := range map[string]*elliptic.CurveParams{
		"\xe7\x01": btcec.S256().Params(), "\x80\x24": elliptic.P256().Params(),
		"\x81\x24": elliptic.P384().Params(), "\x82\x24": elliptic.P521().Params(),
	} {
		x := generator(curve)
		y := string(curve.Gy.FillBytes(make([]byte, len(x))))
		compressed := multikey(codec + string(rune(2+curve.Gy.Bit(0))) + x)
		for _, tag := range []string{"\x04", ""} {
			value := multikey(codec + tag + x + y)
			expectResolved(t, value, "multikey", `"verificationMethod":[{"id":"DID#`+value+`","type":"Multikey",
				"controller":"DID","publicKeyMultibase":"`+compressed+`"}],`+strings.ReplaceAll(signing, "KEY", `"DID#`+value+`"`))
			expectInvalid(t, codec+tag+x+x, "not a point")
		}
	}
}

func TestBLSPairGivesTwoKeys(t *testing.T) {
	g1, g2 := strings.Repeat("\xa1", 48), strings.Repeat("\xa2", 96)
	value, first, second := multikey("\xee\x01"+g1+g2), multikey("\xea\x01"+g1), multikey("\xeb\x01"+g2)
	expectResolved(t, value, "multikey", `"verificationMethod":[`+method(value, first)+","+method(value, second)+"],"+
		strings.ReplaceAll(signing, "KEY", `"DID#`+first+`","DID#`+second+`"`))
}

const (
	jwkCodec   = "\xd1\xd6\x03"
	edwardsJWK = `{"crv":"Ed25519","kty":"OKP","x":"WGZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmZmY"}`
)

func TestJWKs(t *testing.T) {
	encode := func(n *big.Int) string { return base64.RawURLEncoding.EncodeToString(n.Bytes()) }
	x, y := encode(elliptic.P256().Params().Gx), encode(elliptic.P256().Params().Gy)
	point := `{"crv":"P-256","kty":"EC","x":"` + x + `","y":"` + y + `"`
	for jwk, relationships := range map[string]string{
		edwardsJWK: signing, point + "}": signing, point + `, "alg":"ES256"}`: signing,
		point + `,"use":"enc"}`: `"keyAgreement":[KEY]`, strings.Replace(edwardsJWK, "Ed", "X", 1): `"keyAgreement":[KEY]`,
	} {
		value := multikey(jwkCodec + jwk)
		expectResolved(t, value, "suites/jws-2020", `"verificationMethod":[{"id":"DID#`+value+`","type":"JsonWebKey2020",
			"controller":"DID","publicKeyJwk":`+jwk+`}],`+strings.ReplaceAll(relationships, "KEY", `"DID#`+value+`"`))
	}
	for jwk, cause := range map[string]string{
		point: "the JWK is", point + `,"d":"AQ"}`: "private", point + `,"kty":"EC"}`: "the JWK is", "[]": "the JWK is",
		strings.Replace(point, y, x, 1) + "}": "not a point", `{"kty":"oct","k":"AA"}`: "private",
		`{"kty":"OKP","crv":"Future","x":"AA"}`: "known key",
	} {
		expectInvalid(t, jwkCodec+jwk, cause)
	}
}

func TestInvalidKeys(t *testing.T) {
	edwards, _ := basePoints()
	point, zeros := btcec.Generator().SerializeUncompressed(), strings.Repeat("\x00", 31)
	values := []string{
		"z", "z0", edwards[1:], "1:" + edwards, multikey("\xed\x01"), multikey("\x80\x26" + zeros + "\x01"),
		// This is the hybrid encoding of X9.62.
		multikey("\xe7\x01\x06" + string(point[1:])),
		multikey("\xee\x01" + strings.Repeat("\xa1", 143)), multikey("\xee\x01" + strings.Repeat("\xa1", 145)),
		// These are off their curves.
		multikey("\xed\x01\x02" + zeros), multikey("\xe7\x01\x02" + zeros + "\x05"), multikey("\x80\x24\x02" + zeros + "\x01"),
	}
	for _, key := range otherKeys() {
		values = append(values, multikey(key+"\x00"), multikey(key[:len(key)-1]))
	}
	for _, value := range values {
		if _, err := resolve(t, value, drivers.Options{}); !errors.Is(err, did.ErrInvalidDID) {
			t.Errorf("%s: %v", value, err)
		}
	}
}

func FuzzKey(f *testing.F) {
	for _, key := range append(otherKeys(), "\xed\x01\x58"+strings.Repeat("\x66", 31), jwkCodec+edwardsJWK, "\xee\x01"+strings.Repeat("\xa1", 144)) {
		f.Add(key)
	}
	f.Fuzz(func(t *testing.T, key string) {
		value := multikey(key)
		result, err := resolve(t, value, drivers.Options{})
		if errors.Is(err, did.ErrInvalidDID) {
			return
		}
		document, err := diddoc.Parse(result.Document)
		if err != nil || document.ID != "did:key:"+value || len(document.Keys()) == 0 {
			t.Fatalf("%s: got %s, %v", value, result.Document, err)
		}
		for _, part := range document.Keys() {
			jwk, _ := part.Entry.Object("publicKeyJwk")
			if _, err := keys.FromMethod(part.Entry); err != nil || jwk.Has("d") || len(part.Relationships) == 0 {
				t.Errorf("%s: got %s, %v", value, result.Document, err)
			}
		}
	})
}
