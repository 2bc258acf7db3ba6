package didresolver

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/request/change"
	"github.com/didresolver/didresolver/internal/request/pasted"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree"
)

// Create makes a DID on a network: sidetree, ion, ion:test, factom, factom:testnet or peer. The zero values of
// both arguments give a document with one signing key, whose private keys are in the key folder.
//
// Like the other verbs it returns when the change resolves, or with a result that says what it waits for. A change
// that is not valid fails with a [*registrar.Refusal].
func (r *Resolver) Create(
	ctx context.Context, network string, content registrar.Change, options registrar.Options,
) (registrar.Result, error) {
	network = strings.TrimSuffix(strings.TrimPrefix(network, "did:"), ":")
	name, _, _ := strings.Cut(network, ":")
	writer, err := r.registrarOf(name)
	if err == nil {
		content, err = change.ForNewDocument(content)
	}
	if err != nil {
		return registrar.Result{}, err
	}
	return writer.Create(ctx, network, content, r.withDefaults(options))
}

// Update changes a DID's document.
func (r *Resolver) Update(
	ctx context.Context, id did.DID, changes registrar.Change, options registrar.Options,
) (registrar.Result, error) {
	writer, err := r.registrarFor(id)
	if err == nil {
		changes, err = change.ForUpdate(changes)
	}
	if err != nil {
		return registrar.Result{}, err
	}
	return writer.Update(ctx, id, changes, r.withDefaults(options))
}

// Recover replaces every key of a Sidetree DID, by the authority of its recovery key. The services stay unless
// the change has a Document.
func (r *Resolver) Recover(
	ctx context.Context, id did.DID, content registrar.Change, options registrar.Options,
) (registrar.Result, error) {
	writer, err := r.registrarFor(id)
	if err == nil {
		content, err = change.ForNewDocument(content)
	}
	if err != nil {
		return registrar.Result{}, err
	}
	return writer.Recover(ctx, id, content, r.withDefaults(options))
}

// Deactivate ends a DID for good.
func (r *Resolver) Deactivate(ctx context.Context, id did.DID, options registrar.Options) (registrar.Result, error) {
	writer, err := r.registrarFor(id)
	if err != nil {
		return registrar.Result{}, err
	}
	return writer.Deactivate(ctx, id, r.withDefaults(options))
}

// SubmitSidetreeOperation queues a request of the Sidetree REST API for the [Config]'s Writer, and returns once it
// is durable. Only a create has a result, which is that of the unpublished DID. A request that is queued or
// anchored already succeeds again.
func (r *Resolver) SubmitSidetreeOperation(ctx context.Context, request json.RawMessage) (did.Result, error) {
	return sidetree.Submit(ctx, r.methods, request)
}

// HasWriter reports whether [Resolver.SubmitSidetreeOperation] takes operations.
func (r *Resolver) HasWriter() bool { return r.hasWriter }

// List returns the DIDs that were created with the key folder, oldest first. A Sidetree DID that is not known to be
// published is in its long form.
func (r *Resolver) List(ctx context.Context) ([]did.DID, error) {
	ids, err := r.keys.List(ctx)
	for i, id := range ids {
		writer, _ := r.registrarOf(id.Method()) // The DID of an unknown method stays as it is.
		if speller, ok := writer.(method.LongFormer); ok {
			if creation := r.keys.UnpublishedCreation(id); creation != nil {
				ids[i] = speller.LongForm(id, creation)
			}
		}
	}
	return ids, err
}

func (r *Resolver) withDefaults(options registrar.Options) registrar.Options {
	if options.Keys == nil {
		options.Keys = r.keys
	}
	if options.Progress == nil {
		options.Progress = func(string) {}
	}
	return options
}

func (r *Resolver) registrarFor(id did.DID) (method.Registrar, error) {
	if err := pasted.CheckDID(id); err != nil {
		return nil, err
	}
	return r.registrarOf(id.Method())
}

func (r *Resolver) registrarOf(name string) (method.Registrar, error) {
	for _, m := range r.methods {
		for _, route := range m.Routes() {
			if writer, ok := m.(method.Registrar); route.Method == name && ok {
				return writer, nil
			} else if route.Method == name {
				return nil, did.ErrFeatureNotSupported.Withf("a did:%s has no history to write to", name)
			}
		}
	}
	return nil, did.ErrMethodNotSupported.Withf("did:%.60s is not one of the methods %s", name, r.Methods())
}
