package jsontree_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

func parse(t *testing.T, text string) any {
	t.Helper()
	value, err := jsontree.ECMAScript.Parse([]byte(text))
	if err != nil {
		t.Fatalf("%q: %v", text, err)
	}
	return value
}

func TestBothDialectsKeepOrderAndDigits(t *testing.T) {
	for text, want := range map[string]string{
		`{ "b" : [ true , false , null ] , "a" : { } , "A" : [ ] }`: `{"b":[true,false,null],"a":{},"A":[]}`,
		"\t1\r\n": "1",
		`[1.0,-0,1E+2,12345678901234567890123,1e999]`:   `[1.0,-0,1E+2,12345678901234567890123,1e999]`,
		`"\"\\\/\b\f\n\r\t\u001F<&>"`:                   `"\"\\/\b\f\n\r\t\u001f<&>"`,
		`"\u00e9\uD83D\uDE00\u2028\u007f\ufffd\\ud800"`: "\"é😀\u2028\x7F\uFFFD\\\\ud800\"",
	} {
		for _, dialect := range []jsontree.Dialect{jsontree.Strict, jsontree.ECMAScript} {
			value, err := dialect.Parse([]byte(text))
			if got := string(jsontree.Encode(value)); err != nil || got != want {
				t.Errorf("dialect %d: got %s, %v, want %s", dialect, got, err, want)
			}
		}
	}
}

func TestBothDialectsRefuse(t *testing.T) {
	for _, text := range []string{
		"", " ", "]", "[", "[1,]", "[1}", `{"a"}`, `{"a":}`, `{"a":1,}`, `{1:2}`, `{`, "{} {}", "{}]", `{}"`, "1,", "\uFEFF{}",
		"01", "1.", "+1", "NaN", "tru", `"\x"`, `"\u12"`, `"\ud800\u12"`, "\"\n\"",
		strings.Repeat("[", 10_001) + strings.Repeat("]", 10_001),
	} {
		for _, dialect := range []jsontree.Dialect{jsontree.Strict, jsontree.ECMAScript} {
			if _, err := dialect.Parse([]byte(text)); err == nil {
				t.Errorf("dialect %d accepts %.60q", dialect, text)
			}
		}
	}
}

func TestWhereTheDialectsDiffer(t *testing.T) {
	// Enough members that repeats are found by map.
	var many strings.Builder
	for i := range 40 {
		fmt.Fprintf(&many, `"m%d":0,`, i)
	}
	for text, want := range map[string]string{
		`{"a":1,"b":2,"\u0061":3}`:                       `{"a":3,"b":2}`,
		`{"a":1,` + many.String() + `"z":1,"a":2,"z":3}`: `{"a":2,` + many.String() + `"z":3}`,
		`"\uD800"`:                `"\ud800"`,
		`"\udc00\ud800\u0041"`:    `"\udc00\ud800A"`,
		`"\ud83d\ud83d\ude00"`:    `"\ud83d😀"`,
		`{"\ud800":1,"\ud801":2}`: `{"\ud800":1,"\ud801":2}`,
		"\"a\xFF\x80b\"":          "\"a\uFFFD\uFFFDb\"",
		"\"\xC0\xAF\"":            "\"\uFFFD\uFFFD\"",
		"\"\xED\xA0\x80\"":        "\"\uFFFD\uFFFD\uFFFD\"",
		// A character that is cut short is one fault, however many bytes are left of it.
		"\"\xE2\x82\"":                 "\"\uFFFD\"",
		"\"\xF0\x9F\x98\\n\xF0\x9Fa\"": "\"\uFFFD\\n\uFFFDa\"",
		"\"\xE2\x82\xE2\x82\xAC\"":     "\"\uFFFD€\"",
	} {
		if got := string(jsontree.Encode(parse(t, text))); got != want {
			t.Errorf("ECMAScript reads %q as %+q, want %+q", text, got, want)
		}
		if _, err := jsontree.Strict.Parse([]byte(text)); err == nil {
			t.Errorf("Strict accepts %q", text)
		}
	}
}

func TestParseBoundsTheValues(t *testing.T) {
	text := "[" + strings.Repeat("null,", jsontree.MaxValues-1) + "null]"
	if _, err := jsontree.Strict.Parse([]byte(text)); err == nil || !strings.Contains(err.Error(), "values") {
		t.Errorf("got %v, want too many values", err)
	}
}

func TestParseObject(t *testing.T) {
	for text, want := range map[string]bool{"{}": true, "null": false, "[]": false, `"{}"`: false, "{": false} {
		if object, err := jsontree.Strict.ParseObject([]byte(text)); (err == nil) != want || (object != nil) != want {
			t.Errorf("%s: got %v, %v", text, object, err)
		}
	}
}

func addSeeds(f *testing.F) {
	for _, seed := range []string{
		`{"b":[true,false,null],"a":{"\u00e9":"\"\n"},"😀":1,"\ufb33":2}`, `[-0,1.50,1e21,1E-7,1e999,9007199254740993]`,
		`{"a":1,"a":2}`, `["\ud83d\ude00\ud800\u0041"]`, "\"\xE2\x82\xED\xA0\x80\"", "{} x",
	} {
		f.Add([]byte(seed))
	}
}

func FuzzStrict(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, text []byte) {
		value, err := jsontree.Strict.Parse(text)
		if valid := jsontext.Value(text).IsValid(); valid != (err == nil) {
			t.Fatalf("got %v for a text that is valid: %t", err, valid)
		}
		if err != nil {
			return
		}
		if lax := parse(t, string(text)); !bytes.Equal(jsontree.Encode(lax), jsontree.Encode(value)) {
			t.Fatalf("the dialects disagree: %s and %s", jsontree.Encode(value), jsontree.Encode(lax))
		}
		if overflows(value) {
			return
		}
		want := jsontext.Value(text).Clone()
		if err := want.Canonicalize(); err != nil {
			t.Fatal(err)
		}
		if got := jsontree.Canonical(value); !bytes.Equal(got, want) {
			t.Fatalf("got %s, want %s", got, want)
		}
	})
}

// overflows reports whether value holds a number that I-JSON rules out.
func overflows(value any) (found bool) {
	switch v := value.(type) {
	case jsontree.Number:
		return math.IsInf(v.Float(), 0)
	case []any:
		for _, element := range v {
			found = found || overflows(element)
		}
	case *jsontree.Object:
		for _, element := range v.All() {
			found = found || overflows(element)
		}
	}
	return found
}

func FuzzECMAScript(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, text []byte) {
		input := bytes.Clone(text)
		value, err := jsontree.ECMAScript.Parse(input)
		if !bytes.Equal(input, text) {
			t.Fatalf("the input became %q", input)
		}
		if valid := json.Valid(text); valid != (err == nil) {
			t.Fatalf("got %v for a text that is valid: %t", err, valid)
		}
		if encoded := jsontree.Encode(value); !jsontree.Equal(parse(t, string(encoded)), value) {
			t.Fatalf("%s reads back as another value", encoded)
		}
		canonical := jsontree.Canonical(value)
		if again := jsontree.Canonical(parse(t, string(canonical))); !bytes.Equal(again, canonical) {
			t.Fatalf("the canonical form %s becomes %s", canonical, again)
		}
	})
}
