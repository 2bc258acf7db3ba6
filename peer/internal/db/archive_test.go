package db

import (
	"errors"
	"reflect"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

const exported = `{"kind":"peer.delta","did":"did:peer:1z","delta":{"id":"a\u0000b","change":"Yg==","by":[{"key":"k","sig":"/w=="}]},"exportBegins":true}
{"kind":"peer.delta","did":"did:peer:1z","delta":{"id":"a\u0000b","change":"YQ==","by":[{"key":"k","sig":"/w=="}]},"batch":1}
{"kind":"peer.long-form","did":"did:peer:4a:b","exportEnds":true}
`

// parseAll gives a long form as a submission without a delta.
func parseAll(text string) (all []Submission, err error) {
	_, err = archive.Read(strings.NewReader(text), func(kind string, line *archive.Fields) (err error) {
		var parsed Submission
		if kind == KindLongForm {
			parsed.DID, err = ParseLongForm(line)
		} else {
			parsed, err = ParseSubmission(line)
		}
		if err == nil {
			all = append(all, parsed)
		}
		return err
	})
	return all, err
}

func testExportNumbersBatchesFromZero(t *testing.T, db storetest.Database) {
	s, ctx := db(t), t.Context()
	log := []rules.LogEntry{newEntry("a", rules.Admitted, 9), newEntry("b", rules.Waiting, 4)}
	check(t, s.Write(ctx, func(tx *store.Tx) error {
		_, err := NewWriter(tx).AddPeerLongForm(ctx, "did:peer:4a", "did:peer:4a:b")
		put(t, tx, log...)
		return err
	}))
	var text strings.Builder
	to := &method.Export{To: archive.NewWriter(&text)}
	check(t, s.Read(ctx, func(from store.Snapshot) error { return Export(ctx, from, to) }))
	if check(t, to.To.Close()); text.String() != exported {
		t.Errorf("got\n%swant\n%s", &text, exported)
	}
}

func TestLinesAreParsed(t *testing.T) {
	got, err := parseAll(`{"kind":"peer.delta","did":"did:peer:1z","delta":{"any": 1}}
		{"kind":"peer.delta","did":"did:peer:1z","delta":{},"batch":4294967295}
		{"kind":"peer.long-form","did":"did:peer:1z"}`)
	id := someDID(t)
	want := []Submission{{id, []byte(`{"any":1}`), 0}, {id, []byte(`{}`), batchLimit - 1}, {DID: id}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestFaultyLines(t *testing.T) {
	long := `"did":"did:peer:2` + strings.Repeat("a", archive.MaxNameSize) + `"`
	for members, reason := range map[string]string{
		`"peer.delta","delta":{}`:                                        `"did" is missing`,
		`"peer.delta","did":"peer","delta":{}`:                           `"did" is an `,
		`"peer.delta","delta":{},` + long:                                `at most 2000 bytes`,
		`"peer.delta","did":"did:peer:1z","delta":[]`:                    `"delta" is missing or not an object`,
		`"peer.delta","did":"did:peer:1z","delta":{},"batch":-1`:         `"batch" must be a whole number`,
		`"peer.delta","did":"did:peer:1z","delta":{},"batch":4294967296`: `"batch" must be a whole number`,
		`"peer.long-form","did":"did:key:z"`:                             `"did" is not a did:peer`,
	} {
		_, err := parseAll(`{"kind":` + members + `}`)
		if err == nil || !strings.Contains(err.Error(), reason) || errors.Is(err, did.ErrInvalidDID) {
			t.Errorf("%.100s: got %v, want %s", members, err, reason)
		}
	}
	if _, err := parseAll(`{"kind":"peer.long-form",` + long + `}`); err != nil {
		t.Errorf("a long form may be longer than a name: %v", err)
	}
}

func FuzzParseLines(f *testing.F) {
	f.Add(exported)
	f.Add(`{"kind":"peer.delta","did":"did:peer:1z","delta":{"a":[1e3]},"batch":2e1}`)
	f.Fuzz(func(t *testing.T, text string) {
		all, _ := parseAll(text)
		for _, parsed := range all {
			_, err := jsontree.Strict.ParseObject(parsed.Delta)
			if parsed.DID.Method() != "peer" || parsed.Batch < 0 || parsed.Batch >= batchLimit || parsed.Delta != nil && err != nil {
				t.Errorf("got %+v, %v", parsed, err)
			}
		}
	})
}
