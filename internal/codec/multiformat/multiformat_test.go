package multiformat_test

import (
	"bytes"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/codec/multiformat"
)

func TestDecoders(t *testing.T) {
	const want = "\x00\xfb\xff\xfe"
	for name, test := range map[string]struct {
		decode    func(string) ([]byte, error)
		good, bad []string
	}{
		"base58":    {multiformat.DecodeBase58, []string{"12TeMb"}, []string{"", "0", "l", "é", strings.Repeat("1", multiformat.MaxBase58Length+1)}},
		"base58btc": {multiformat.DecodeBase58BTC, []string{"z12TeMb"}, []string{"", "z", "12TeMb", "f00fbfffe"}},
		"base64":    {multiformat.DecodeBase64, []string{"APv//g==", "APv//g", "APv__g==", "APv__g", "APv/\r\n/g==\n"}, []string{"APv/_g", "A", "AP=v", "AP v"}},
		"base64url": {multiformat.DecodeBase64URL, []string{"APv__g"}, []string{"APv__g==", "APv//g", "APv__h", "APv_\n_g"}},
		"hex":       {multiformat.DecodeHex, []string{"00fbfffe", "0x00FBFFFE"}, []string{"0", "zz"}},
		"multibase": {
			multiformat.DecodeMultibase,
			[]string{"z12TeMb", "f00fbfffe", "F00FBFFFE", "mAPv//g", "MAPv//g==", "uAPv__g", "bad5777q", "BAD5777Q"}, []string{"", "x00", "b1", "é"},
		},
	} {
		for _, text := range test.good {
			if got, err := test.decode(text); string(got) != want || err != nil {
				t.Errorf("%s %q: got %x, %v", name, text, got, err)
			}
		}
		for _, text := range test.bad {
			if got, err := test.decode(text); err == nil {
				t.Errorf("%s %.20q: got %.20x", name, text, got)
			}
		}
	}
}

func TestHash(t *testing.T) {
	const ofNothing = "zQmdfTbBqBPQ7VNxZEYEj14VmRuZBkqFbiwReogJgS1zR1n"
	if got := multiformat.Hash(nil); got != ofNothing || !multiformat.IsHash(got) {
		t.Errorf("got %s", got)
	}
	for _, text := range []string{"", ofNothing[1:], ofNothing + "1", ofNothing[:46] + "0", "zQm" + strings.Repeat("1", 44), "zQm" + strings.Repeat("z", 44)} {
		if multiformat.IsHash(text) {
			t.Errorf("%q passes for a hash", text)
		}
	}
}

func FuzzMultibase(f *testing.F) {
	for _, text := range []string{"z12TeMb", "f00", "mAPv//g", "uAPv__g", "bad5777q", multiformat.Hash(nil)} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if data, err := multiformat.DecodeBase58BTC(text); err == nil && multiformat.Base58BTC(data) != text {
			t.Errorf("%q is a second spelling in base58", text)
		}
		if data, err := multiformat.DecodeBase64URL(text); err == nil && base64.RawURLEncoding.EncodeToString(data) != text {
			t.Errorf("%q is a second spelling in base64url", text)
		}
		data, err := multiformat.DecodeMultibase(text)
		if err != nil {
			return
		}
		for _, spelling := range []string{
			"f" + hex.EncodeToString(data), "M" + base64.StdEncoding.EncodeToString(data), "u" + base64.RawURLEncoding.EncodeToString(data),
			"B" + base32.StdEncoding.WithPadding(base32.NoPadding).EncodeToString(data),
		} {
			if again, err := multiformat.DecodeMultibase(spelling); err != nil || !bytes.Equal(again, data) {
				t.Errorf("%q as %q: got %x, %v", text, spelling, again, err)
			}
		}
	})
}
