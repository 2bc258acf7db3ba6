package sidetree

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/request/supplied"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree/internal/document"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// Create implements [method.Registrar] (§ Create).
func (p *plugin) Create(
	ctx context.Context, name string, change registrar.Change, options registrar.Options,
) (registrar.Result, error) {
	network, err := parseNetwork(name)
	if err != nil {
		return registrar.Result{}, err
	}
	o, err := p.newOwner(ctx, identifier{network: network}, options)
	if err != nil {
		return registrar.Result{}, err
	}
	defer o.to.close()
	return o.sendDocument(ctx, change, nil, func(delta *jsontree.Object, recovery keys.Public) ([]byte, error) {
		return protocol.NewCreate(delta, recovery), nil
	})
}

// sendDocument sends the create or the recover that compose makes of a new document and a new recovery key.
func (o *owner) sendDocument(
	ctx context.Context, change registrar.Change, services []*jsontree.Object,
	compose func(delta *jsontree.Object, recovery keys.Public) ([]byte, error),
) (registrar.Result, error) {
	deltas, err := o.deltasFor(ctx, change, services)
	if err != nil {
		return registrar.Result{}, err
	}
	recovery, err := o.newKey(ctx, registrar.RoleRecovery, "", registrar.Secp256k1)
	if err != nil {
		return registrar.Result{}, err
	}
	delta, err := o.delta(ctx, deltas[0])
	if err != nil {
		return registrar.Result{}, err
	}
	text, err := compose(delta, recovery)
	if err != nil {
		return registrar.Result{}, err
	}
	result, err := o.send(ctx, text)
	if err != nil {
		return result, err
	}
	return o.followUp(ctx, result, deltas[1:])
}

// Update implements [method.Registrar] (§ Update).
func (p *plugin) Update(
	ctx context.Context, id did.DID, change registrar.Change, options registrar.Options,
) (registrar.Result, error) {
	return p.change(ctx, id, options, func(o *owner) (registrar.Result, error) {
		patches, err := o.update(ctx, change, o.state.document)
		if err != nil {
			return registrar.Result{}, err
		}
		return o.sendUpdate(ctx, patches)
	})
}

func (o *owner) sendUpdate(ctx context.Context, patches []any) (registrar.Result, error) {
	key, err := o.keyFor(ctx, registrar.RoleUpdate, o.state.updateCommitment)
	if err != nil {
		return registrar.Result{}, err
	}
	delta, err := o.delta(ctx, patches)
	if err != nil {
		return registrar.Result{}, err
	}
	text, err := protocol.NewUpdate(o.id.suffix, key, delta)
	if err != nil {
		return registrar.Result{}, err
	}
	return o.send(ctx, text)
}

// Recover implements [method.Registrar] (§ Recover).
func (p *plugin) Recover(
	ctx context.Context, id did.DID, change registrar.Change, options registrar.Options,
) (registrar.Result, error) {
	return p.change(ctx, id, options, func(o *owner) (registrar.Result, error) {
		key, err := o.keyFor(ctx, registrar.RoleRecovery, o.state.recoveryCommitment)
		if err != nil {
			return registrar.Result{}, err
		}
		var services []*jsontree.Object
		if len(change.Document) == 0 {
			if services, err = o.keptServices(change); err != nil {
				return registrar.Result{}, err
			}
		}
		return o.sendDocument(ctx, change, services, func(delta *jsontree.Object, next keys.Public) ([]byte, error) {
			return protocol.NewRecover(o.id.suffix, key, delta, next)
		})
	})
}

// keptServices names each service, since whoever stole an update key may have added it. Nor may that thief block
// the recovery with one that cannot be added again.
func (o *owner) keptServices(change registrar.Change) (kept []*jsontree.Object, err error) {
	if o.state.document == nil {
		return nil, did.ErrInvalidOptions.Withf("the document is too large to be read; give a new one")
	}
	isTaken := map[any]bool{defaultKeyID: len(change.AddKeys) == 0}
	for _, key := range change.AddKeys {
		isTaken[key.ID] = true
	}
	services, _ := document.ServicesOf(o.state.document)
	for _, service := range services {
		verb := "Keeping"
		patches := document.Content{Services: []*jsontree.Object{service}}.Additions()
		_, err := o.rules.Patches.Parse(patches)
		if err != nil || supplied.CheckPublic(patches) != nil || deltaSize(patches) > o.rules.MaxDeltaSize ||
			isTaken[service.Get("id")] {
			verb = "Dropping, as it cannot be added again,"
		} else {
			kept, isTaken[service.Get("id")] = append(kept, service), true
		}
		o.tellf("%s the service %.60q at %.200q.", verb, service.Get("id"), endpointOf(service))
	}
	return kept, nil
}

func endpointOf(service *jsontree.Object) string {
	if text, ok := service.Text("serviceEndpoint"); ok {
		return text
	}
	return string(jsontree.Encode(service.Get("serviceEndpoint")))
}

// Deactivate implements [method.Registrar] (§ Deactivate).
func (p *plugin) Deactivate(ctx context.Context, id did.DID, options registrar.Options) (registrar.Result, error) {
	return p.change(ctx, id, options, func(o *owner) (registrar.Result, error) {
		key, err := o.keyFor(ctx, registrar.RoleRecovery, o.state.recoveryCommitment)
		if err != nil {
			return registrar.Result{}, err
		}
		text, err := protocol.NewDeactivate(o.id.suffix, key)
		if err != nil {
			return registrar.Result{}, err
		}
		return o.send(ctx, text)
	})
}

// change calls do once the DID's state is known.
func (p *plugin) change(
	ctx context.Context, asked did.DID, options registrar.Options, do func(*owner) (registrar.Result, error),
) (registrar.Result, error) {
	id, _, err := p.stored.parseQuestion(ctx, asked, "")
	if err != nil {
		return registrar.Result{}, err
	}
	o, err := p.newOwner(ctx, id, options)
	if err != nil {
		return registrar.Result{}, err
	}
	defer o.to.close()
	for attempt := 1; ; attempt++ {
		if err := o.readState(ctx); err != nil {
			return registrar.Result{}, err
		}
		result, err := do(o)
		// On the store's own ledger, a rival that came between the reading and the sending is over in a moment.
		l, _ := o.to.(local)
		lost, isRefused := errors.AsType[*registrar.Refusal](err)
		if !isRefused || lost.Code != did.ReasonWrongKey && lost.Code != registrar.ReasonOperationWaiting ||
			!l.isWitness || options.DryRun || o.hasSent || attempt == maxRaces {
			return result, err
		}
		o.unsaved, o.unpublished = nil, nil
	}
}

// deltasFor returns the patches of a new document. There are several lists only where each is anchored at once,
// or for the services that a recovery keeps, since a recovery cannot wait.
func (o *owner) deltasFor(ctx context.Context, change registrar.Change, services []*jsontree.Object) ([][]any, error) {
	content, err := o.newDocument(ctx, change, services)
	if err != nil {
		return nil, err
	}
	last, err := patchesIn(change.Patch)
	if err != nil {
		return nil, err
	}
	// All of it is tried first, so that a fault in a later part leaves nothing half done.
	whole := slices.Concat(content.Additions(), last)
	patches, err := o.rules.Patches.Parse(whole)
	if err == nil {
		_, err = o.id.emptyDocument().Apply(patches)
	}
	if err := errors.Join(err, supplied.CheckPublic(whole)); err != nil {
		return nil, method.Refusef(did.ReasonMalformed, "the document: %v", err)
	}
	deltas := deltasOf(content, last, o.rules.MaxDeltaSize)
	l, _ := o.to.(local)
	isTooLarge := func(patches []any) bool { return deltaSize(patches) > o.rules.MaxDeltaSize }
	if slices.ContainsFunc(deltas, isTooLarge) {
		return nil, method.Refusef(did.ReasonMalformed,
			"a key, a service or the patch does not fit the %d bytes of a delta", o.rules.MaxDeltaSize)
	} else if len(deltas) > 1 && len(services) == 0 && (!l.isWitness || o.options.DryRun) {
		return nil, method.Refusef(did.ReasonMalformed, "the document does not fit the %d bytes of one delta; "+
			"give a smaller one, and add the rest with updates", o.rules.MaxDeltaSize)
	}
	return deltas, nil
}

// followUp sends the updates that complete a document, once the operation that began it has been sent.
func (o *owner) followUp(ctx context.Context, first registrar.Result, rest [][]any) (registrar.Result, error) {
	for i, patches := range rest {
		if first.Pending != "" {
			o.tellf("This did not fit, so add it with an update: %s", jsontree.Encode(patches))
			continue
		}
		o.tellf("The document is larger than one operation may be, so update %d of %d adds to it.", i+1, len(rest))
		last, err := o.sendUpdate(ctx, patches)
		if err != nil {
			return first, fmt.Errorf("%s has only a part of its new document; add the rest with updates: %w",
				o.id.canonical(), err)
		}
		first.Pending = last.Pending
	}
	return first, nil
}
