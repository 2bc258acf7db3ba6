package jsontree_test

import (
	"testing"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

func TestEqual(t *testing.T) {
	// Each text equals those of its own group and no other.
	groups := [][]string{
		{"0", "-0", "0.00", "0e99"}, {"1", "1.0", "10e-1", "0.01E+2"}, {"-1", "-1.0"}, {"100", "1e2", "1e002"}, {"0.05", "5e-2"},
		{"9007199254740992"}, {"9007199254740993"}, {"1e99999999999999999999", "10e99999999999999999998"}, {"1e999"},
		{"null"}, {"true"}, {"false"}, {`""`}, {`"1"`, `"\u0031"`}, {`"\ud800"`}, {`"\ufffd"`},
		{"[]"}, {"[null]"}, {"[1,2]", "[1.0,2]"}, {"[2,1]"},
		{"{}"}, {`{"a":null}`}, {`{"b":null}`}, {`{"a":1,"b":[{}]}`, `{"b":[{}],"a":1.0}`},
	}
	for i, left := range groups {
		for j, right := range groups {
			for _, a := range left {
				for _, b := range right {
					if got := jsontree.Equal(parse(t, a), parse(t, b)); got != (i == j) {
						t.Errorf("Equal(%s, %s) = %t", a, b, got)
					}
				}
			}
		}
	}
}

func TestDepth(t *testing.T) {
	for text, want := range map[string]int{"1": 0, "[]": 1, `{"a":1}`: 1, `[1,{"a":[[]],"b":2},[]]`: 4} {
		if got := jsontree.Depth(parse(t, text)); got != want {
			t.Errorf("%s: got %d, want %d", text, got, want)
		}
	}
}
