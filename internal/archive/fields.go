package archive

import (
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/jsontree"
	"github.com/didresolver/didresolver/internal/timestamp"
)

// fields reads the members of a record, and remembers the first fault.
type fields struct {
	object *jsontree.Object
	err    error
}

func (f *fields) failf(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(format, args...)
	}
}

func (f *fields) text(member string) string {
	text, ok := f.object.Text(member)
	if !ok {
		f.failf("%q is missing or not a string", member)
	}
	return text
}

func (f *fields) name(member string) string {
	text := f.text(member)
	if len(text) > maxNameSize {
		f.failf("%q is longer than %d bytes", member, maxNameSize)
	}
	return text
}

// words is a name whose being empty would change the record's meaning.
func (f *fields) words(member string) string {
	text := f.name(member)
	if text == "" {
		f.failf("%q is empty", member)
	}
	return text
}

func (f *fields) base64(member string) []byte {
	text := strings.TrimRight(f.text(member), "=\r\n")
	data, err := base64.RawStdEncoding.DecodeString(text)
	if err != nil {
		if data, urlErr := base64.RawURLEncoding.DecodeString(text); urlErr == nil {
			return data
		}
		f.failf("%q is not base64: %w", member, err)
	}
	return data
}

func (f *fields) hash(member string) (hash evidence.Hash) {
	if err := hash.UnmarshalText([]byte(f.text(member))); err != nil {
		f.failf("%q is %w", member, err)
	}
	return hash
}

func (f *fields) hex(member, text string) []byte {
	data, err := hex.DecodeString(text)
	if err != nil {
		f.failf("%q is not hex: %w", member, err)
	}
	return data
}

// hexList takes null for an empty list, as factomd writes it.
func (f *fields) hexList(member string) (list [][]byte) {
	texts, err := jsontree.RequiredList[string](f.object, member)
	if err != nil && (!f.object.Has(member) || f.object.Get(member) != nil) {
		f.failf("%q must be a list of hex strings", member)
	}
	for _, text := range texts {
		list = append(list, f.hex(member, text))
	}
	return list
}

func (f *fields) peerDID(maxSize int) did.DID {
	id, err := did.Parse(f.text("did"))
	if err != nil {
		f.failf(`"did" is an %v`, err) // Not %w: a bad line is not a failed resolution, and must not pass for one.
	} else if id.Method() != "peer" || len(id.String()) > maxSize {
		f.failf(`"did" is not a did:peer of at most %d bytes`, maxSize)
	}
	return id
}

func (f *fields) rawObject(member string) []byte {
	object, ok := f.object.Object(member)
	if !ok {
		f.failf("%q is missing or not an object", member)
	}
	return jsontree.Encode(object)
}

func network[Name ~string](f *fields, known ...Name) Name {
	name := Name(f.text("network"))
	if !slices.Contains(known, name) {
		f.failf("unknown network %.60q: it must be one of %q", name, known)
	}
	return name
}

func (f *fields) position() evidence.Position {
	return evidence.At(f.integer("height", 0, evidence.HeightLimit), f.integer("index", 0, evidence.IndexLimit))
}

func (f *fields) integer(member string, least, limit int64) int64 {
	number, ok := f.object.Get(member).(jsontree.Number)
	value := number.Float()
	if !ok || value < float64(least) || value >= float64(limit) || value != math.Trunc(value) {
		f.failf("%q must be a whole number from %d to %d, without quotes", member, least, limit-1)
		return 0
	}
	return int64(value)
}

func (f *fields) time(member string) time.Time {
	text := f.text(member)
	if parsed, ok := timestamp.Parse(text); ok {
		return parsed.Truncate(time.Second)
	}
	f.failf(`%q is %.60q, but must be a time since 1970 with its zone, like "2021-09-11T04:14:32Z"`, member, text)
	return time.Time{}
}
