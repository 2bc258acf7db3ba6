package didkey_test

import (
	"crypto/elliptic"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/btcsuite/btcd/btcec/v2"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/drivers/didkey"
	"github.com/didresolver/didresolver/internal/jsontree"
	"github.com/didresolver/didresolver/internal/multiformat"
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

func TestInvalidKeys(t *testing.T) {
	edwards, _ := basePoints()
	point, zeros := btcec.Generator().SerializeUncompressed(), strings.Repeat("\x00", 31)
	values := []string{
		"z", "z0", edwards[1:], "1:" + edwards, multikey("\xed\x01"), multikey("\x80\x26" + zeros + "\x01"), multikey("\xe7\x01" + string(point)),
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
	for _, key := range append(otherKeys(), "\xed\x01\x58"+strings.Repeat("\x66", 31)) {
		f.Add(key)
	}
	f.Fuzz(func(t *testing.T, key string) {
		value := multikey(key)
		if result, err := resolve(t, value, drivers.Options{}); !errors.Is(err, did.ErrInvalidDID) && !strings.Contains(string(result.Document), method(value, value)) {
			t.Errorf("%s: got %s, %v", value, result.Document, err)
		}
	})
}
