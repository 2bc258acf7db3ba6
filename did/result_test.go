package did_test

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
)

func TestOnlyWhatIsKnownIsWritten(t *testing.T) {
	for want, value := range map[string]any{
		`{}`: did.Metadata{},
		`{"created":"1970-01-01T00:00:00Z","deactivated":true}`: did.Metadata{Created: time.Unix(0, 0).UTC(), Deactivated: true},
		`{"source":"identifier"}`:                               did.Evidence{Source: did.SourceIdentifier},
		`{"source":"node","height":0,"synced":false}`:           did.Evidence{Source: did.SourceNode, Height: new(int64), Synced: new(bool)},
	} {
		if got, err := json.Marshal(value); err != nil || string(got) != want {
			t.Errorf("got %s, %v, want %s", got, err, want)
		}
	}
}
