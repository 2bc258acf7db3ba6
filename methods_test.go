package didresolver

import (
	"context"
	"fmt"
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/didresolver/didresolver/internal/method/checkpoint"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/method/timeline"
	"github.com/didresolver/didresolver/internal/store"
)

// The made-up did:note is all in this file. Each record of a DID sets the text in its document.
type notes struct {
	store *store.Store
	ran   chan struct{}
}

func defineNotes(version int, ran chan struct{}) method.Definition {
	const table = `CREATE TABLE notes (did TEXT, height BIGINT, text TEXT, PRIMARY KEY (did, height))`
	return method.Definition{
		Migrations: fstest.MapFS{fmt.Sprintf("%04d_notes.sql", version): {Data: []byte(table)}},
		Open:       func(_ context.Context, host method.Host) (method.Method, error) { return notes{host.Store, ran}, nil },
	}
}

// eachNote takes a pattern of SQL's LIKE.
func eachNote(ctx context.Context, from *store.Statements, ids string, visit func(id string, height int64, text string) error) error {
	const query = `SELECT did, height, text FROM notes WHERE did LIKE $1 ORDER BY did, height`
	return from.Each(ctx, query, []any{ids}, func(scan store.Scanner) error {
		var id, text string
		var height int64
		if err := scan(&id, &height, &text); err != nil {
			return err
		}
		return visit(id, height, text)
	})
}

func (n notes) Routes() []drivers.Route {
	return []drivers.Route{{Method: "note", Driver: n, Historian: n}}
}

func (n notes) Resolve(ctx context.Context, id did.DID, _ drivers.Options) (result did.Result, err error) {
	err = eachNote(ctx, n.store.Reader(), id.String(), func(id string, _ int64, text string) error {
		result.Document = fmt.Appendf(nil, `{"id":%q,"service":[{"id":"#note","text":%q}]}`, id, text)
		return nil
	})
	if err == nil && result.Document == nil {
		err = did.ErrNotFound
	}
	return result, err
}

func (n notes) History(ctx context.Context, id did.DID, page did.Page) (did.History, error) {
	w, err := timeline.New(id, page)
	if err != nil {
		return did.History{}, err
	}
	err = eachNote(ctx, n.store.Reader(), id.String(), func(_ string, height int64, text string) error {
		if w.Next() {
			w.Add(did.Event{Type: "note", Outcome: did.Applied, Reason: text}, evidence.At(height, 0))
		}
		return nil
	})
	return w.History(), err
}

func (notes) Kinds() []string                                          { return []string{"note.text"} }
func (notes) NewImport(tx *store.Tx, _ *method.Progress) method.Import { return noteImport{tx} }

type noteImport struct{ tx *store.Tx }

func (i noteImport) Add(ctx context.Context, _ string, record *archive.Fields) (bool, error) {
	id, height, text := record.Name("did"), record.Integer("height", 0, evidence.HeightLimit), record.Text("text")
	if err := record.Err(); err != nil {
		return false, err
	}
	return i.tx.Exec(ctx, `INSERT INTO notes VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`, id, height, text)
}

func (noteImport) Finish(context.Context) error { return nil }

func writeNotes(to *method.Export) func(string, int64, string) error {
	return func(id string, height int64, text string) error {
		return to.Write(archive.NewLine("note.text").Set("did", id).Set("height", archive.Integer(height)).Set("text", text))
	}
}

func (notes) Export(ctx context.Context, from store.Snapshot, to *method.Export) error {
	return eachNote(ctx, from.Reader(), "%", writeNotes(to))
}

func (n notes) ExportDID(ctx context.Context, id did.DID, to *method.Export) error {
	return eachNote(ctx, n.store.Reader(), id.String(), writeNotes(to))
}

func (notes) Verify(context.Context, *method.Verification) error { return nil }

func (n notes) Run(context.Context) { close(n.ran) }
func (notes) Close()                {}

func (notes) Networks(context.Context) ([]method.Network, error) {
	return []method.Network{{Name: "note", Source: did.SourceStore}}, nil
}

// formatVersion also checks that the methods' migrations are one sequence without a gap.
func formatVersion(t *testing.T) (version int) {
	for {
		var found []string
		later := 0
		for _, definition := range append((Config{}).methods(), method.Definition{Migrations: checkpoint.Migrations()}) {
			if definition.Migrations != nil {
				next, _ := fs.Glob(definition.Migrations, fmt.Sprintf("%04d_*.sql", version+1))
				all, _ := fs.Glob(definition.Migrations, "*.sql")
				found, later = append(found, next...), later+len(all)
			}
		}
		if version == later {
			return version
		}
		if version++; len(found) != 1 {
			t.Fatalf("the migrations to format %d are %q", version, found)
		}
	}
}

func TestMadeUpMethodPlugsIn(t *testing.T) {
	ctx, ran := t.Context(), make(chan struct{})
	load := func(text string) *Resolver {
		config := Config{DataDir: t.TempDir()}
		r, err := open(ctx, config, append(config.methods(), defineNotes(formatVersion(t)+1, ran)))
		if err == nil {
			t.Cleanup(func() { _ = r.Close() })
			_, err = r.Import(ctx, strings.NewReader(text))
		}
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	original := load(`{"kind":"note.text","did":"did:note:a","height":2,"text":"second"}
		{"kind":"note.text","did":"did:note:b","height":1,"text":"other"}
		{"kind":"note.text","did":"did:note:a","height":1,"text":"first"}`)
	url, _ := did.ParseURL("did:note:a#note")
	var whole, one strings.Builder
	if summary, err := original.Export(ctx, &whole); err != nil || summary.Records != 3 {
		t.Fatalf("got %+v, %v", summary, err)
	}
	if summary, err := original.ExportDID(ctx, &one, url.DID); err != nil || summary.Records != 2 {
		t.Fatalf("got %+v, %v", summary, err)
	}
	for _, r := range []*Resolver{original, load(whole.String()), load(one.String())} {
		if result, err := r.Resolve(ctx, url); err != nil || string(result.Selected) != `{"id":"#note","text":"second"}` {
			t.Errorf("got %s, %v", result.Selected, err)
		}
		if history, err := r.History(ctx, url.DID, did.Page{}); err != nil || len(history.Events) != 2 || history.Events[0].Reason != "first" {
			t.Errorf("got %+v, %v", history, err)
		}
	}
	if networks, err := original.Networks(ctx); err != nil || networks[len(networks)-1].Name != "note" {
		t.Errorf("got %+v, %v", networks, err)
	}
	original.Follow(ctx)
	select {
	case <-ran:
	default:
		t.Error("its background work did not run")
	}
}
