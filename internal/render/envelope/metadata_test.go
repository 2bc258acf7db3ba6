package envelope

import (
	"reflect"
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
