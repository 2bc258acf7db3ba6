package method

import (
	"context"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/store"
)

// Stateless defines a method whose DIDs spell out their documents, and which so has no evidence.
func Stateless(name string, driver drivers.Driver) Definition {
	m := stateless{drivers.Route{Method: name, Driver: driver}}
	return Definition{Open: func(context.Context, Host) (Method, error) { return m, nil }}
}

type stateless struct {
	route drivers.Route
}

func (s stateless) Routes() []drivers.Route { return []drivers.Route{s.route} }

// ExportDID has nothing to write, but fails for a DID that is not valid.
func (s stateless) ExportDID(ctx context.Context, id did.DID, _ *Export) error {
	_, err := s.route.Driver.Resolve(ctx, id, drivers.Options{})
	return err
}

func (stateless) Kinds() []string                                       { return nil }
func (stateless) NewImport(*store.Tx, *Progress) Import                 { return nil }
func (stateless) Export(context.Context, store.Snapshot, *Export) error { return nil }
func (stateless) Run(context.Context)                                   {}
func (stateless) Networks(context.Context) ([]Network, error)           { return nil, nil }
func (stateless) Close()                                                {}
func (stateless) Verify(context.Context, *Verification) error           { return nil }
