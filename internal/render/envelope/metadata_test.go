package envelope

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/didresolver/didresolver/did"
)

func TestMetadataIsWrittenAsItsTagsSay(t *testing.T) {
	at := time.Date(2021, 9, 11, 4, 14, 32, 0, time.UTC)
	full := did.Metadata{
		Created: at, Updated: at.Add(time.Hour), VersionID: `"1"`, NextUpdate: at.Add(time.Millisecond), NextVersionID: "2", CanonicalID: "c",
		EquivalentID: []string{"e", "f"}, Deactivated: true, Method: []byte(`{"a":1}`), ProposedBy: "p\n", Base: &did.Metadata{VersionID: "b"},
	}
	for field, value := range reflect.ValueOf(full).Fields() {
		if value.IsZero() {
			t.Errorf("%s is not tried", field.Name)
		}
	}
	for _, metadata := range []did.Metadata{full, {}, {Method: []byte("{}"), Base: &did.Metadata{}}, {Deactivated: true}} {
		if want, err := json.Marshal(metadata); err != nil || string(appendMetadata(nil, &metadata)) != string(want) {
			t.Errorf("got  %s\nwant %s, %v", appendMetadata(nil, &metadata), want, err)
		}
	}
	for _, evidence := range []did.Evidence{{Source: did.SourceStore}, {Source: did.SourceNode, Height: new(int64(0)), Synced: new(false), MissingFiles: 2, WaitingOperations: 1}} {
		if want, err := json.Marshal(evidence); err != nil || string(appendEvidence(nil, evidence)) != string(want) {
			t.Errorf("got %s, want %s, %v", appendEvidence(nil, evidence), want, err)
		}
	}
}

func BenchmarkMetadata(b *testing.B) {
	at, id := time.Date(2021, 9, 11, 4, 14, 32, 0, time.UTC), "did:ion:"+strings.Repeat("E", 46)
	metadata := did.Metadata{Created: at, Updated: at, VersionID: id[8:], CanonicalID: id, Method: []byte(`{"published":true}`)}
	evidence := did.Evidence{Source: did.SourceNode, Height: new(int64(800_000)), Synced: new(true)}
	b.Run("by hand", func(b *testing.B) {
		for b.Loop() {
			appendEvidence(appendMetadata(make([]byte, 0, 512), &metadata), evidence)
		}
	})
	b.Run("library", func(b *testing.B) {
		for b.Loop() {
			_, metadataErr := json.Marshal(&metadata)
			if _, err := json.Marshal(&evidence); err != nil || metadataErr != nil {
				b.Fatal(err, metadataErr)
			}
		}
	})
}

func BenchmarkASCII(b *testing.B) {
	text := bytes.Repeat([]byte(`{"id":"#key"}`), 100)
	b.Run("words", func(b *testing.B) {
		for b.Loop() {
			ASCII(text)
		}
	})
	b.Run("bytes", func(b *testing.B) {
		for b.Loop() {
			if slices.ContainsFunc(text, func(c byte) bool { return c > '~' }) {
				b.Fatal("the text is not ASCII")
			}
		}
	})
}
