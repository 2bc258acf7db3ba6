package sidetree

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/witness"
)

// A destination is where an owner's operations go: the store's own queue, or another node.
type destination interface {
	// rules returns those that an operation will be read by, as far as that is known.
	rules(ctx context.Context) (protocol.Rules, error)
	// current returns a DID's state, which is zero if it is not published.
	current(ctx context.Context, id identifier) (current, error)
	// check fails if submit would. It changes nothing.
	check(ctx context.Context, request protocol.Request) error
	// submit returns once the request is durable.
	submit(ctx context.Context, request protocol.Request, text []byte) error
	// patience is how long an operation is waited for. It is 0 where that takes minutes.
	patience() time.Duration
	close()
}

// current is what an owner must know of a DID to change it.
type current struct {
	isPublished                          bool
	recoveryCommitment, updateCommitment string
	isDeactivated                        bool
	document                             *jsontree.Object
	// ignorance is set if nothing is known of the DID's whole network.
	ignorance error
	// isElsewhere is set if its last operation is not on the ledger that the next would go to.
	isElsewhere bool
}

// currentIn reads a DID document, and the "method" member of its metadata.
func currentIn(document, metadata *jsontree.Object, isDeactivated bool) current {
	c := current{isPublished: metadata.Get("published") == true, isDeactivated: isDeactivated, document: document}
	c.recoveryCommitment, _ = metadata.Text("recoveryCommitment")
	c.updateCommitment, _ = metadata.Text("updateCommitment")
	return c
}

// errNoWriter marks a network that nothing on this store can publish to.
var errNoWriter = errors.New("no writer")

// local is the store's own queue.
type local struct {
	*plugin
	network protocol.Network
	// isWitness is set for the store's own ledger, and hasWriter if anything anchors the network's queue.
	isWitness, hasWriter, isDryRun bool
	ledgerKey                      witness.Key
}

func (p *plugin) destinationOf(
	ctx context.Context, network protocol.Network, options registrar.Options,
) (destination, error) {
	if options.To != "" {
		return newRemoteNode(network, options)
	}
	state, err := p.store.Witness(ctx)
	if err != nil {
		return nil, method.StoreFailure(err)
	}
	l := local{plugin: p, network: network, isDryRun: options.DryRun, ledgerKey: state.Key}
	if p.stored.config.Networks[network].UpstreamURL != "" {
		return l, nil
	}
	if l.isWitness = !p.stored.isOnBitcoin(network, state); l.isWitness {
		if l.hasWriter = true; !l.isDryRun {
			_, err = p.witness.check(ctx)
		}
		return l, err
	}
	if l.hasWriter, err = p.store.HasWriter(ctx, network); err != nil {
		return nil, method.StoreFailure(err)
	}
	l.hasWriter = l.hasWriter || p.stored.config.Writer.Network == string(network)
	return l, nil
}

func (l local) rules(ctx context.Context) (protocol.Rules, error) {
	next, err := l.intake.nextBlock(ctx, l.network)
	return next.rules, err
}

// current first anchors what a command that died, or a server, has left in the queue.
func (l local) current(ctx context.Context, id identifier) (current, error) {
	if l.isWitness && !l.isDryRun {
		if err := l.anchor(ctx); err != nil {
			return current{}, err
		}
	}
	result, err := l.Resolve(ctx, id.shortForm(), drivers.Options{NoCache: l.isWitness})
	switch {
	case errors.Is(err, did.ErrFeatureNotSupported):
		return current{ignorance: err}, nil
	case errors.Is(err, did.ErrNotFound):
		return current{}, nil
	case errors.Is(err, did.ErrInvalidOptions) || errors.Is(err, did.ErrInvalidDID):
		return l.withoutDocument(ctx, id, err)
	case err != nil:
		return current{}, err
	}
	document, documentErr := jsontree.ECMAScript.ParseObject(result.Document)
	metadata, err := jsontree.ECMAScript.ParseObject(result.Metadata.Method)
	if err := errors.Join(documentErr, err); err != nil {
		return current{}, fmt.Errorf("reading the DID's state: %w", err)
	}
	c := currentIn(document, metadata, result.Metadata.Deactivated)
	last, _ := strconv.ParseInt(result.Metadata.VersionID, 10, 64) // Only the store's own ledger needs it.
	c.isElsewhere = l.isWitness && c.isPublished && evidence.Position(last).Index() != l.ledgerKey.Position(0).Index()
	return c, nil
}

// withoutDocument reads the state of a DID whose document is too large to be served, so that it can be recovered.
func (l local) withoutDocument(ctx context.Context, id identifier, tooLarge error) (c current, err error) {
	err = l.stored.withHistory(ctx, id, func(history *protocol.History) error {
		if c.isPublished = len(history.Versions) > 0; !c.isPublished {
			return tooLarge
		}
		c.recoveryCommitment, c.updateCommitment = history.Commitments()
		return nil
	})
	return c, err
}

func (l local) anchor(ctx context.Context) error {
	if err := l.intake.review(ctx, l.network); err != nil {
		l.stored.config.Logger.WarnContext(ctx, "cannot check the queued operations again", "cause", err)
	}
	if err := l.witness.anchorAll(ctx); err != nil && !errors.Is(err, errNoLedgerKey) {
		return fmt.Errorf("anchoring the queued operations: %w", err)
	}
	return nil
}

func (l local) check(ctx context.Context, request protocol.Request) error {
	if !l.hasWriter {
		return errNoWriter
	}
	next, err := l.intake.nextBlock(ctx, l.network)
	if err != nil {
		return err
	}
	return l.intake.check(ctx, next, request)
}

func (l local) submit(ctx context.Context, request protocol.Request, _ []byte) error {
	next, err := l.intake.nextBlock(ctx, l.network)
	if err != nil {
		return err
	}
	return l.intake.submit(ctx, next, request)
}

func (l local) patience() time.Duration {
	if l.isWitness {
		return maxWait
	}
	return 0
}

func (local) close() {}
