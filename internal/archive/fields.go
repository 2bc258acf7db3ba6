package archive

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/textfile"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// Fields reads the members of a record, and remembers the first error.
type Fields struct {
	object *jsontree.Object
	err    error
}

// MaxNameSize bounds a URI, an anchor string or the like. Valid ones are far shorter.
const MaxNameSize = 2000

// Err returns the first error in any member that was read.
func (f *Fields) Err() error { return f.err }

// Has reports whether the record has a member.
func (f *Fields) Has(member string) bool { return f.object.Has(member) }

// Get returns a member as it is.
func (f *Fields) Get(member string) any { return f.object.Get(member) }

// Failf records an error, unless there is one already.
func (f *Fields) Failf(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

// Text returns a string.
func (f *Fields) Text(member string) string {
	if plain, ok := f.object.Raw(member).Plain(); ok {
		return string(plain)
	}
	text, ok := f.object.Text(member)
	if !ok {
		f.Failf("%q is missing or not a string", member)
	}
	return text
}

// Name returns a string that is short enough to be the key of an index.
func (f *Fields) Name(member string) string {
	text := f.Text(member)
	if len(text) > MaxNameSize {
		f.Failf("%q is longer than %d bytes", member, MaxNameSize)
	}
	return text
}

// NonEmpty is like [Fields.Name], but rejects an empty string.
func (f *Fields) NonEmpty(member string) string {
	text := f.Name(member)
	if text == "" {
		f.Failf("%q is empty", member)
	}
	return text
}

// Base64 returns bytes in either alphabet, with or without padding. It must be called only once for a member, and
// the bytes are valid only until the next record, since a long text is decoded in the line's own memory.
func (f *Fields) Base64(member string) []byte {
	text, isLong := f.object.Raw(member).Plain()
	if !isLong {
		text = []byte(strings.ReplaceAll(strings.ReplaceAll(f.Text(member), "\r", ""), "\n", ""))
	}
	data, err := decodeInPlace(bytes.TrimRight(text, "="))
	if err != nil {
		f.Failf("%q is not base64: %w", member, err)
	}
	return data
}

// Hash returns 64 hex digits as bytes.
func (f *Fields) Hash(member string) (hash evidence.Hash) {
	if err := hash.UnmarshalText([]byte(f.Text(member))); err != nil {
		f.Failf("%q is %w", member, err)
	}
	return hash
}

// Hex decodes the text of a member.
func (f *Fields) Hex(member, text string) []byte {
	data, err := hex.DecodeString(text)
	if err != nil {
		f.Failf("%q is not hex: %w", member, err)
	}
	return data
}

// HexList decodes a list of hex strings. It reads null as an empty list, since factomd writes one that way.
func (f *Fields) HexList(member string) (list [][]byte) {
	if raw := f.object.Raw(member); raw.IsArray() {
		return f.longHexList(member, raw)
	}
	texts, err := jsontree.RequiredList[string](f.object, member)
	if err != nil && (!f.object.Has(member) || f.object.Get(member) != nil) {
		f.Failf("%q must be a list of hex strings", member)
	}
	for _, text := range texts {
		list = append(list, f.Hex(member, text))
	}
	return list
}

// maxListSize is a hundred times the external IDs that fit in a Factom entry.
const maxListSize = 1 << 19

func (f *Fields) longHexList(member string, array jsontree.Raw) (list [][]byte) {
	for element := range array.Elements() {
		text, ok := element.Shallow().(string)
		if !ok || len(list) == maxListSize {
			f.Failf("%q must be a list of at most %d hex strings", member, maxListSize)
			return nil
		}
		list = append(list, f.Hex(member, text))
	}
	return list
}

// RawObject returns the text of an object.
func (f *Fields) RawObject(member string) []byte {
	if raw := f.object.Raw(member); raw.IsObject() {
		return bytes.Clone(raw)
	}
	object, ok := f.object.Object(member)
	if !ok {
		f.Failf("%q is missing or not an object", member)
	}
	return jsontree.Encode(object)
}

// Network returns the member network, which must be one of those known.
func Network[Name ~string](f *Fields, known ...Name) Name {
	name := Name(f.Text("network"))
	if !slices.Contains(known, name) {
		f.Failf("unknown network %.60q: it must be one of %q", name, known)
	}
	return name
}

// Position returns the members height and index.
func (f *Fields) Position() evidence.Position {
	return evidence.At(f.Integer("height", 0, evidence.HeightLimit), f.Integer("index", 0, evidence.IndexLimit))
}

// Integer returns a whole number that is at least least, and below limit.
func (f *Fields) Integer(member string, least, limit int64) int64 {
	number, ok := f.object.Get(member).(jsontree.Number)
	value := number.Float()
	if !ok || value < float64(least) || value >= float64(limit) || value != math.Trunc(value) {
		f.Failf("%q must be a whole number from %d to %d, without quotes", member, least, limit-1)
		return 0
	}
	return int64(value)
}

// Time returns a time in whole seconds.
func (f *Fields) Time(member string) time.Time {
	text := f.Text(member)
	if parsed, ok := textfile.ParseTime(text); ok {
		return parsed.Truncate(time.Second)
	}
	f.Failf(`%q is %.60q, but must be a time since 1970 with its zone, like "2021-09-11T04:14:32Z"`, member, text)
	return time.Time{}
}
