package didresolver

import (
	"context"
	"io"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/request/pasted"
	"github.com/didresolver/didresolver/internal/store"
)

// An ExportSummary counts what an export did.
type ExportSummary struct {
	Records int
	// PartialFactomChains were left out, because a node has told of entries that are
	// not fetched yet. In an archive they would pass for whole.
	PartialFactomChains int
}

// Export writes the whole store, as it is at one moment, as an archive for
// [Resolver.Import]. After a failure, what was written is refused by an import.
func (r *Resolver) Export(ctx context.Context, to io.Writer) (ExportSummary, error) {
	return export(to, func(e *method.Export) error {
		return r.store.Read(ctx, func(from store.Snapshot) error {
			for _, m := range r.methods {
				if err := m.Export(ctx, from, e); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

// ExportDID writes the archive that reproduces one DID and its history. A Factom
// chain is first brought up to date from its node. A DID that spells out its own
// document may need no record at all. An upstream node is not asked.
func (r *Resolver) ExportDID(ctx context.Context, to io.Writer, id did.DID) (ExportSummary, error) {
	owner := slices.IndexFunc(r.methods, func(m method.Method) bool {
		return slices.ContainsFunc(m.Routes(), func(route drivers.Route) bool { return route.Method == id.Method() })
	})
	if owner < 0 || pasted.CheckDID(id) != nil {
		_, err := r.Resolve(ctx, did.URL{DID: id}) // It fails, and says what is wrong with the DID.
		return ExportSummary{}, err
	}
	return export(to, func(e *method.Export) error { return r.methods[owner].ExportDID(ctx, id, e) })
}

func export(to io.Writer, write func(*method.Export) error) (ExportSummary, error) {
	e := &method.Export{To: archive.NewWriter(to)}
	if err := write(e); err != nil {
		return ExportSummary{}, err
	}
	return ExportSummary{Records: e.Records, PartialFactomChains: e.Incomplete}, e.To.Close()
}
