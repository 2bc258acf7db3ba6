// Package sidetreetest writes Sidetree operations and batches for tests.
//
// The same arguments always give the same bytes. It shares no code with the rules
// that read them, so that a mistake there cannot cancel itself out here. Like
// net/http/httptest it panics if it is misused.
//
//	recovery, update := sidetreetest.NewKey("recovery"), sidetreetest.NewKey("update")
//	create := sidetreetest.Create(recovery, update, sidetreetest.AddKey("signing", "authentication"))
//	batch := sidetreetest.NewBatch(ION, 700_001, create).Write()
//	text := sidetreetest.Archive(batch.Records()...) // Publishes create.DID(ION).
package sidetreetest

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"encoding/base64"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// An Object is a JSON object.
type Object = map[string]any

// Canonical writes a value by the JSON Canonicalization Scheme (RFC 8785).
func Canonical(value any) []byte {
	text := jsontext.Value(must(json.Marshal(value)))
	check(text.Canonicalize())
	return text
}

// Parse reads a JSON object.
func Parse(text string) Object {
	var object Object
	check(json.Unmarshal([]byte(text), &object))
	return object
}

// Encode returns unpadded base64url.
func Encode(data []byte) string { return base64.RawURLEncoding.EncodeToString(data) }

// Hash returns the SHA-256 multihash of data, encoded.
func Hash(data []byte) string { return Encode(multihash(data)) }

func multihash(data []byte) []byte {
	digest := sha256.Sum256(data)
	return append([]byte{0x12, sha256.Size}, digest[:]...)
}

// Gzip compresses the text of a file.
func Gzip(text []byte) []byte {
	var packed bytes.Buffer
	writer := gzip.NewWriter(&packed)
	must(writer.Write(text))
	check(writer.Close())
	return packed.Bytes()
}

// GzipWith is [Gzip] with the header's flags, and the optional fields after it, as given.
func GzipWith(flags byte, fields string, text []byte) []byte {
	member := Gzip(text)
	member[3] = flags
	return slices.Insert(member, 10, []byte(fields)...)
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic("sidetreetest: " + err.Error())
	}
}
