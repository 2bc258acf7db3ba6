package jsontree

import (
	"reflect"
	"strings"
	"testing"
)

func FuzzQuickParserAgreesWithTheLibrary(f *testing.F) {
	for _, seed := range []string{
		`{"a":[1,20,true,false,null,"x"],"b":{}}`, " [ ] ", `[1,]`, `{"a":1,}`, `[,1]`, `{"a":1,"a":2}`, `01`, `1.5`, `1e3`, `-1`, `tru`, `truex`,
		`"abcdefgh\"ijklmnop"`, "\"abcdefg\x1f\"", "\"abcdefghé\"", "\"abc\x7f\"", `"abcdefgh`, `{"a" 1}`, `{1:1}`, "1\x00", `[1 2]`, ``, `"`,
		strings.Repeat("[", 40) + strings.Repeat("]", 40),
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		quick, ok := parseQuickly(text)
		if !ok {
			return
		}
		for _, dialect := range []Dialect{Strict, ECMAScript} {
			if want, err := dialect.parseFully(text); err != nil || !reflect.DeepEqual(quick, want) {
				t.Errorf("%q was read as %s; the library has %v, %v", text, Encode(quick), want, err)
			}
		}
	})
}

func TestPlainPrefixStopsAtEveryOtherByte(t *testing.T) {
	for c := range 256 {
		for place := range 20 {
			text, want := []byte(strings.Repeat("#", 20)), 20
			if text[place] = byte(c); c < ' ' || c > 0x7F || c == '"' || c == '\\' {
				want = place
			}
			if got := plainPrefix(string(text)); got != want {
				t.Fatalf("%q: got %d, want %d", text, got, want)
			}
		}
	}
}

func BenchmarkParse(b *testing.B) {
	hash := strings.Repeat("EiDyOQbbZAa3aiRzeCkV7LOx", 2)
	text := []byte(`{"patches":[{"action":"add-public-keys","publicKeys":[{"id":"key-1","type":"JsonWebKey2020","publicKeyJwk":` +
		`{"kty":"EC","crv":"secp256k1","x":"` + hash + `","y":"` + hash + `"},"purposes":["authentication"]}]}],"updateCommitment":"` + hash + `"}`)
	for name, parse := range map[string]func([]byte) (any, error){"quick": ECMAScript.Parse, "library": ECMAScript.parseFully} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := parse(text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkPlainPrefix(b *testing.B) {
	text := strings.Repeat("EiDyOQbbZAa3aiRzeCkV7LOx", 2) + `"`
	b.Run("words", func(b *testing.B) {
		for b.Loop() {
			plainPrefix(text)
		}
	})
	b.Run("bytes", func(b *testing.B) {
		for b.Loop() {
			plainPrefixByBytes(text)
		}
	})
}
