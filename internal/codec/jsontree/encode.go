package jsontree

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// Encode writes a value compactly, with members and numbers as they are.
func Encode(value any) []byte {
	return encode(value, false)
}

// Canonical writes a value by the JSON Canonicalization Scheme (RFC 8785). Where
// that scheme gives up, on half a surrogate pair or a number too large for a
// double, it writes what ECMAScript does.
func Canonical(value any) []byte {
	return encode(value, true)
}

// encode allocates once, and just enough, for a text of the usual size.
func encode(value any, canonical bool) []byte {
	var buffer [2048]byte
	return bytes.Clone(appendValue(buffer[:0], value, canonical))
}

func appendValue(out []byte, value any, canonical bool) []byte {
	switch v := value.(type) {
	case nil:
		return append(out, "null"...)
	case bool:
		return strconv.AppendBool(out, v)
	case string:
		return AppendString(out, v)
	case Number:
		if canonical {
			return appendDouble(out, v.Float())
		}
		return append(out, v...)
	case []any:
		out = append(out, '[')
		for i, element := range v {
			if i > 0 {
				out = append(out, ',')
			}
			out = appendValue(out, element, canonical)
		}
		return append(out, ']')
	case *Object:
		if canonical {
			v = v.sorted()
		}
		out = append(out, '{')
		for i := range v.Len() {
			if i > 0 {
				out = append(out, ',')
			}
			out = appendValue(append(AppendString(out, v.members[i].name), ':'), v.members[i].value, canonical)
		}
		return append(out, '}')
	default:
		panic(fmt.Sprintf("jsontree: a %T is not a JSON value", value))
	}
}

func (o *Object) sorted() *Object {
	byName := func(a, b member) int { return compareUTF16(a.name, b.name) }
	if o != nil && slices.IsSortedFunc(o.members, byName) {
		return o
	}
	o = o.Clone()
	slices.SortFunc(o.members, byName)
	return o
}

func appendDouble(out []byte, f float64) []byte {
	switch {
	case f == 0: // Also -0.
		return append(out, '0')
	case math.IsInf(f, 0):
		return append(out, "null"...)
	default:
		return append(out, jsontext.AppendFloat(nil, f, 64)...)
	}
}

// AppendString writes a string as JSON.
func AppendString(out []byte, s string) []byte {
	out = append(out, '"')
	for len(s) > 0 {
		plain := plainPrefix(s)
		if out, s = append(out, s[:plain]...), s[plain:]; s == "" {
			break
		}
		r, size := decodeRune(s)
		switch short := strings.IndexRune("\"\\\b\f\n\r\t", r); {
		case short >= 0:
			out = append(out, '\\', `"\bfnrt`[short])
		case r < ' ' || utf16.IsSurrogate(r):
			out = append(out, fmt.Sprintf(`\u%04x`, r)...)
		default:
			out = utf8.AppendRune(out, r)
		}
		s = s[size:]
	}
	return append(out, '"')
}

// decodeRune also decodes the half surrogate pairs that unquote keeps.
func decodeRune(s string) (r rune, size int) {
	if len(s) >= 3 && s[0] == 0xED && s[1]&0xE0 == 0xA0 && s[2]&0xC0 == 0x80 {
		return 0xD000 | rune(s[1]&0x3F)<<6 | rune(s[2]&0x3F), 3
	}
	return utf8.DecodeRuneInString(s)
}

func codeUnits(s string) []uint16 {
	units := make([]uint16, 0, len(s))
	for len(s) > 0 {
		r, size := decodeRune(s)
		if utf16.IsSurrogate(r) {
			units = append(units, uint16(r&0xFFFF))
		} else {
			units = utf16.AppendRune(units, r)
		}
		s = s[size:]
	}
	return units
}

func compareUTF16(a, b string) int {
	if isASCII(a) || isASCII(b) {
		return strings.Compare(a, b)
	}
	return slices.Compare(codeUnits(a), codeUnits(b))
}

// UTF16Len returns the length of a string as JavaScript counts it.
func UTF16Len(s string) int {
	if isASCII(s) {
		return len(s)
	}
	return len(codeUnits(s))
}

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
