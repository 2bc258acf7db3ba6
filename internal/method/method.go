// Package method is the one contract by which a DID method plugs into the resolver.
//
// A method hands over its tables, drivers, archive lines, background work and status in one value.
// The root package ranges over a list of them, so import, export, metrics and the page cannot forget one.
// The packages below this one are what methods are built from.
package method

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"

	"github.com/didresolver/didresolver/internal/concurrent"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/metrics"
	"github.com/didresolver/didresolver/internal/store"
)

// ErrConfig marks a failure to open that is the fault of a setting.
var ErrConfig = errors.New("bad setting")

// A Definition is a method with its settings, before the store is open.
type Definition struct {
	// Migrations holds the SQL that makes its tables, or is nil. The scripts of all methods are one
	// numbered sequence, and each is named after the format version that it leads to, like 0002_factom.sql.
	Migrations fs.FS
	// Open connects to no node yet.
	Open func(ctx context.Context, host Host) (Method, error)
}

// A Host is what the resolver lends to each method.
type Host struct {
	Store   *store.Store
	Logger  *slog.Logger
	Metrics *metrics.Set
	// Gate admits the work on long histories, for all methods together.
	Gate *concurrent.Gate
	// Keys is the key folder, for a key that belongs to no DID.
	Keys *keyfolder.Folder
}

// A Method is safe for concurrent use.
type Method interface {
	// Routes has a driver and a historian for each method name that it resolves.
	Routes() []drivers.Route

	// Kinds lists the kinds of archive record that it reads.
	Kinds() []string
	// NewImport begins its part of an import, which commits with those of all other methods or not at all.
	// It is not called for a method without kinds.
	NewImport(tx *store.Tx, progress *Progress) Import
	// Export writes all its evidence.
	Export(ctx context.Context, from store.Snapshot, to *Export) error
	// ExportDID writes the evidence that reproduces one DID and its history. It fails, before it
	// writes anything, if there is nothing to export or no telling whether there is more.
	ExportDID(ctx context.Context, id did.DID, to *Export) error

	// Verify checks its stored evidence for damage, derives all else from it again, and reports each difference.
	Verify(ctx context.Context, v *Verification) error

	// Run does its background work until ctx ends. It may return at once if there is none.
	Run(ctx context.Context)
	// Networks gives the status of each ledger that it resolves.
	Networks(ctx context.Context) ([]Network, error)
	// Close ends its calls to nodes.
	Close()
}
