package jsontree

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// MaxValues bounds the values in one text, since a tree takes many times the
// memory of the text.
const MaxValues = 1 << 22

// indexFrom is the size from which an object finds repeated names by map.
const indexFrom = 16

// A Dialect says what becomes of JSON on whose meaning parsers disagree.
type Dialect int

const (
	// Strict refuses repeated names and broken Unicode (RFC 7493).
	Strict Dialect = iota
	// ECMAScript reads as JavaScript does: the last of a repeated name wins, bytes
	// that are not UTF-8 become U+FFFD, and half a surrogate pair is kept.
	ECMAScript
)

func (d Dialect) options() []jsontext.Options {
	lax := d == ECMAScript
	return []jsontext.Options{jsontext.AllowDuplicateNames(lax), jsontext.AllowInvalidUTF8(lax)}
}

// Parse reads a text that holds exactly one JSON value.
func (d Dialect) Parse(text []byte) (any, error) {
	if value, ok := parseQuickly(text); ok {
		return value, nil
	}
	return d.parseFully(text)
}

func (d Dialect) parseFully(text []byte) (any, error) {
	p := parser{decoder: jsontext.NewDecoder(bytes.NewBuffer(text), d.options()...)}
	value, err := p.value()
	if err != nil {
		return nil, fmt.Errorf("not valid JSON: %w", err)
	}
	if _, err := p.decoder.ReadToken(); !errors.Is(err, io.EOF) {
		return nil, errors.New("not valid JSON: text follows the value")
	}
	return value, nil
}

// ParseObject reads a text that holds exactly one JSON object.
func (d Dialect) ParseObject(text []byte) (*Object, error) {
	value, err := d.Parse(text)
	if err != nil {
		return nil, err
	}
	object, ok := value.(*Object)
	if !ok {
		return nil, errors.New("not a JSON object")
	}
	return object, nil
}

type parser struct {
	decoder *jsontext.Decoder
	values  int
}

func (p *parser) value() (any, error) {
	if p.values++; p.values > MaxValues {
		return nil, fmt.Errorf("more than %d values", MaxValues)
	}
	kind := p.decoder.PeekKind()
	if kind == '{' {
		return p.object()
	}
	if kind == '[' {
		return p.array()
	}
	raw, err := p.decoder.ReadValue()
	switch {
	case err != nil:
		return nil, err
	case kind == '"':
		return unquote(raw), nil
	case kind == '0':
		return Number(raw), nil
	case kind == 'n':
		return nil, nil //nolint:nilnil // nil is JSON's null.
	default:
		return kind == 't', nil
	}
}

func (p *parser) array() (any, error) {
	if _, err := p.decoder.ReadToken(); err != nil {
		return nil, err
	}
	array := []any{}
	for p.decoder.PeekKind() != ']' {
		element, err := p.value()
		if err != nil {
			return nil, err
		}
		array = append(array, element)
	}
	_, err := p.decoder.ReadToken()
	return array, err
}

func (p *parser) object() (any, error) {
	if _, err := p.decoder.ReadToken(); err != nil {
		return nil, err
	}
	object := &Object{members: make([]member, 0, 4)}
	var positions map[string]int
	for p.decoder.PeekKind() != '}' {
		raw, err := p.decoder.ReadValue()
		if err != nil {
			return nil, err
		}
		name := unquote(raw)
		value, err := p.value()
		if err != nil {
			return nil, err
		}
		if object.Len() < indexFrom {
			object.Set(name, value)
			continue
		}
		if positions == nil {
			positions = map[string]int{}
			for i, m := range object.members {
				positions[m.name] = i
			}
		}
		if i, repeated := positions[name]; repeated {
			object.members[i].value = value
		} else {
			positions[name] = object.Len()
			object.members = append(object.members, member{name, value})
		}
	}
	_, err := p.decoder.ReadToken()
	return object, err
}

// unquote decodes a string whose syntax the decoder has checked. The library's
// own function would replace half a surrogate pair, and so change a hash; here
// it is held as the three bytes that UTF-8 would give it (WTF-8).
func unquote(quoted []byte) string {
	text := quoted[1 : len(quoted)-1]
	if bytes.IndexByte(text, '\\') < 0 && utf8.Valid(text) {
		return string(text)
	}
	out := make([]byte, 0, len(text))
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		if r == '\\' {
			r, size = unescape(text)
		} else if r == utf8.RuneError && size == 1 {
			size = brokenSize(text)
		}
		if utf16.IsSurrogate(r) {
			out = append(out, 0xED, 0x80|byte(r>>6&0x3F), 0x80|byte(r&0x3F))
		} else {
			out = utf8.AppendRune(out, r)
		}
		text = text[size:]
	}
	return string(out)
}

// brokenSize returns how many bytes one U+FFFD stands for. Go counts one, but
// JavaScript takes all that is left of a character that was cut short (WHATWG
// Encoding, "UTF-8 decoder"), and the difference would change a hash.
func brokenSize(text []byte) int {
	size := 1
	for size < len(text) && !utf8.FullRune(text[:size+1]) {
		size++
	}
	return size
}

func unescape(text []byte) (r rune, size int) {
	if text[1] != 'u' {
		return rune("\"\\/\b\f\n\r\t"[bytes.IndexByte([]byte(`"\/bfnrt`), text[1])]), 2
	}
	unit := func(digits []byte) rune {
		n, _ := strconv.ParseUint(string(digits), 16, 16) // The decoder has checked the digits.
		return rune(n)
	}
	r = unit(text[2:6])
	if bytes.HasPrefix(text[6:], []byte(`\u`)) {
		if pair := utf16.DecodeRune(r, unit(text[8:12])); pair != utf8.RuneError {
			return pair, 12
		}
	}
	return r, 6
}
