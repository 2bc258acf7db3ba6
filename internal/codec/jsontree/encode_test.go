package jsontree_test

import (
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

func TestCanonical(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"nested members", `{"b":[{"d":1,"c":2}],"":0,"B":null}`, `{"":0,"B":null,"b":[{"c":2,"d":1}]}`},
		{"digits sort as text", `{"2":0,"10":0}`, `{"10":0,"2":0}`},
		{"UTF-16 order", `{"｡":0,"😀":0,"é":0,"z":0}`, `{"z":0,"é":0,"😀":0,"｡":0}`},
		{"half pairs", `{"\udc00":0,"😀":0,"\ud800":0}`, `{"\ud800":0,"😀":0,"\udc00":0}`},
		{"plain numbers", `[-0,1.50,1E2,1e20,0.000001,1e-999]`, `[0,1.5,100,100000000000000000000,0.000001,0]`},
		{"exponents", `[1e21,0.0000001,5e-324]`, `[1e+21,1e-7,5e-324]`},
		{"rounding", `9007199254740993`, `9007199254740992`},
		{"overflow", `[1e999,-1e999]`, `[null,null]`},
	} {
		value := parse(t, c.text)
		if got := string(jsontree.Canonical(value)); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
		if after := string(jsontree.Encode(value)); after != c.text {
			t.Errorf("%s: the value became %s", c.name, after)
		}
	}
}

func TestUTF16Len(t *testing.T) {
	for text, want := range map[string]int{`""`: 0, `"abc"`: 3, `"é€"`: 2, `"a😀"`: 3, `"\ud800"`: 1} {
		if s, ok := parse(t, text).(string); !ok || jsontree.UTF16Len(s) != want {
			t.Errorf("%s: got %d, want %d", text, jsontree.UTF16Len(s), want)
		}
	}
}
