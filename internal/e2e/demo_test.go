package e2e

import (
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/internal/demo"
)

func TestDemoShowsWhatItsTitlesSay(t *testing.T) {
	archive, err := io.ReadAll(demo.Archive())
	if err != nil {
		t.Fatal(err)
	}
	v, examples := vaultOf(t, string(archive)), demo.Examples()
	titled := func(words string) string {
		i := slices.IndexFunc(examples, func(example demo.Example) bool { return strings.Contains(example.Title, words) })
		if i < 0 {
			t.Fatalf("no example is about %q", words)
		}
		return examples[i].DIDURL
	}
	recovered := titled("stolen, and its recovery")
	v.expectEvents(recovered,
		"create applied superseded; adds key #laptop, service #shop",
		"update applied superseded; removes key #laptop; adds key #thief",
		"update ignored lost_fork",
		"recover applied valid; removes key #thief; adds key #phone",
		"update ignored bad_signature",
		"update waiting file_missing")
	v.expectEvents(titled("rejected takeover"),
		"create applied valid; adds key #login, key #office, key #vault",
		"update applied valid; adds service #shop",
		"update ignored unauthorized",
		"unknown ignored unrelated",
		"update applied valid; removes key #office; adds key #new-office",
		"update ignored wrong_key")
	events := v.expectEvents(titled("two-key rule"),
		"create applied valid; adds key #laptop, key #phone, rule one-for-services, rule two-for-keys",
		"update applied valid; adds service #agent",
		"update applied valid; adds key #tablet",
		"update waiting unauthorized")
	if len(events[2].Signers) != 2 || len(events[3].Signers) != 1 {
		t.Errorf("got %+v", events[2:])
	}

	plain, plainErr := v.Resolve(t.Context(), v.url(recovered))
	patched, err := v.Resolve(t.Context(), v.url(titled("one more service")))
	const service = `"serviceEndpoint"`
	if err != nil || plainErr != nil || patched.Metadata.ProposedBy != recovered+"#phone" ||
		strings.Count(string(patched.Document), service) != strings.Count(string(plain.Document), service)+1 {
		t.Errorf("got %s, %v\nfrom %s, %v", patched.Document, err, plain.Document, plainErr)
	}
}
