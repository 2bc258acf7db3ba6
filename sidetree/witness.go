package sidetree

import (
	"cmp"
	"context"
	"crypto"
	"errors"
	"fmt"
	"io/fs"
	"sync"
	"sync/atomic"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/registrar"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/queue"
	"github.com/didresolver/didresolver/sidetree/internal/witness"
)

const (
	// placeholderLock stands where Bitcoin would need a value lock. The reference implementation reads no large
	// batch without one.
	placeholderLock = "witness"
	// maxWitnessPoll bounds the time for which a batch that is due goes unnoticed.
	maxWitnessPoll = 200 * time.Millisecond
)

var (
	errOnBitcoin = fmt.Errorf("%w: this store's did:sidetree is on Bitcoin, and cannot share it with "+
		"a ledger of its own", method.ErrConfig)
	errNoLedgerKey = fmt.Errorf("%w: this store's did:sidetree ledger can only be read, since the key folder "+
		"lacks the ledger-*.jwk that signed it; restore that key, or use another store", method.ErrConfig)
)

// An ownLedger writes the store's own did:sidetree ledger. Any process that has the ledger's key may do so, since a
// batch is cut, anchored and taken from the queue in one transaction.
type ownLedger struct {
	store  *db.Store
	config Config
	keys   *keyfolder.Folder
	// beginning keeps a burst of first operations from making a key each.
	beginning sync.Mutex
	// known caches what the key folder was found to hold for a ledger.
	known    atomic.Pointer[ledgerKey]
	failures atomic.Int64
	problem  atomic.Pointer[string]
}

// A ledgerKey has no signer if the key folder lacks the private half.
type ledgerKey struct {
	public witness.Key
	signer crypto.Signer
}

func nameOfKey(public witness.Key) string { return fmt.Sprintf("ledger-%x", public[:8]) }

// signerOf returns the private half of a ledger's key, or [errNoLedgerKey].
func (l *ownLedger) signerOf(public witness.Key) (crypto.Signer, error) {
	if known := l.known.Load(); known != nil && known.public == public && known.signer != nil {
		return known.signer, nil
	}
	signer, err := l.keys.Named(nameOfKey(public))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		l.known.Store(&ledgerKey{public: public})
		return nil, fmt.Errorf("reading the ledger's key: %w", err)
	}
	var held witness.Key
	if err == nil {
		held, _ = witness.KeyOf(signer) // A key of another kind is not the ledger's.
	}
	if held != public || signer == nil {
		l.known.Store(&ledgerKey{public: public})
		return nil, errNoLedgerKey
	}
	l.known.Store(&ledgerKey{public, signer})
	return signer, nil
}

// vouchFor says in an answer's evidence that it rests on the whole ledger, if this resolver is that ledger's node.
// Any other store has a copy at most, which may be old.
func (l *ownLedger) vouchFor(evidence *did.Evidence, network protocol.Network, state db.Witness) {
	if l == nil || network != protocol.Sidetree {
		return
	}
	if settings := l.config.Networks[network]; settings.BitcoinURL != "" || settings.UpstreamURL != "" {
		return
	}
	isNode := l.config.Writer.Network == string(network)
	if !isNode && state.Key != (witness.Key{}) {
		if known := l.known.Load(); known == nil || known.public != state.Key {
			_, _ = l.signerOf(state.Key) // It is called for what it caches.
		}
		isNode = l.known.Load().signer != nil
	}
	if isNode {
		evidence.Source, evidence.Height, evidence.Synced = did.SourceNode, new(state.Height), new(true)
	}
}

// check is [ownLedger.canAnchor] for the ledger as it is now.
func (l *ownLedger) check(ctx context.Context) (db.Witness, error) {
	state, err := l.store.Witness(ctx)
	if err != nil {
		return state, method.StoreFailure(err)
	}
	return state, l.canAnchor(state)
}

// canAnchor fails if no process could anchor what this one accepts.
func (l *ownLedger) canAnchor(state db.Witness) error {
	if state.IsBarred {
		return errOnBitcoin
	} else if state.Key == (witness.Key{}) {
		return nil
	}
	// Replicas on other machines may accept operations for the one that has the key.
	if _, err := l.signerOf(state.Key); !errors.Is(err, errNoLedgerKey) || l.store.IsEmbedded() {
		return err
	}
	return nil
}

// begin starts the ledger if the store has none. Its key is on disk before the store names it. The key is always a
// new one, since a key in the folder may have signed another history.
func (l *ownLedger) begin(ctx context.Context) error {
	l.beginning.Lock()
	defer l.beginning.Unlock()
	state, err := l.check(ctx)
	if err != nil || state.Key != (witness.Key{}) {
		return err
	}
	signer, err := l.keys.Generate(ctx, registrar.Ed25519)
	if err != nil {
		return err
	}
	public, err := witness.KeyOf(signer)
	if err == nil {
		err = l.keys.SaveNamed(ctx, nameOfKey(public), signer)
	}
	if err != nil {
		return err
	}
	err = l.store.Write(ctx, func(tx *db.Tx) error {
		_, err := tx.AddSettings(ctx, public.Settings())
		return err
	})
	if errors.Is(err, store.ErrContradiction) { // Another process was faster.
		_, err = l.check(ctx)
	}
	return err
}

// anchor makes one block of the oldest operations that are ready, and returns how many left the queue.
func (l *ownLedger) anchor(ctx context.Context) (count int, err error) {
	var batch queue.Batch
	err = l.store.Write(ctx, func(tx *db.Tx) error {
		state, err := tx.Witness(ctx)
		if err != nil {
			return err
		}
		signer, err := l.signerOf(state.Key)
		if err != nil {
			return err
		}
		rules, err := tx.Rules(ctx, protocol.Sidetree, state.NextHeight)
		if err != nil {
			return err
		}
		batch, err = queue.Take(ctx, tx, queue.Terms{
			Network: protocol.Sidetree, Rules: rules, Height: state.NextHeight,
			MaxOperations: rules.MaxOperations, WriterLockID: placeholderLock,
		})
		if err != nil || batch.Operations == 0 {
			return err
		}
		return appendBlock(ctx, tx, state, signer, batch)
	})
	if err != nil {
		return 0, err
	} else if batch.Dropped > 0 {
		l.failures.Add(1)
		l.config.Logger.ErrorContext(ctx, "dropped queued operations that are damaged or too large",
			"count", batch.Dropped)
	}
	return batch.Operations + batch.Dropped, nil
}

func appendBlock(ctx context.Context, tx *db.Tx, state db.Witness, signer crypto.Signer, batch queue.Batch) error {
	last, err := tx.WitnessBlock(ctx, state.Height)
	if err != nil {
		return err
	} else if last != nil && !last.IsSignedBy(state.Key) {
		return store.Damagedf("the did:sidetree block at height %d is altered", last.Height)
	}
	block, err := witness.Next(last, state.NextHeight, time.Now(), batch.AnchorString, signer)
	if err != nil {
		return err
	}
	if _, err := tx.AddWitnessBlock(ctx, block); err != nil {
		return err
	}
	if _, err := tx.AddAnchor(ctx, block.Anchor(state.Key)); err != nil {
		return err
	}
	// The operations leave the queue for good, so the block is kept only if a reader finds them in it.
	isRead := false
	err = tx.Index(ctx, Indexer(), func(read protocol.Batch) {
		isRead = isRead || read.Fault == "" && len(read.Missing) == 0 && len(read.Operations) == batch.Operations
	})
	if err == nil && !isRead {
		err = errors.New("the batch that was written does not read back whole")
	}
	return err
}

// anchorAll empties the queue of all that is ready.
func (l *ownLedger) anchorAll(ctx context.Context) error {
	// Others may keep adding, so only what waits now is seen through.
	backlog, err := l.store.Unbatched(ctx, protocol.Sidetree)
	for left := int(backlog.Count); left > 0 && err == nil; {
		var count int
		if count, err = l.anchor(ctx); count == 0 {
			break
		}
		left -= count
	}
	return err
}

func (l *ownLedger) run(ctx context.Context) {
	interval := cmp.Or(l.config.Writer.Interval, witnessInterval)
	every(ctx, min(interval, maxWitnessPoll), func() {
		err := l.anchorIfDue(ctx, interval)
		problem := ""
		switch {
		case err == nil || ctx.Err() != nil:
		case errors.Is(err, errNoLedgerKey):
			problem = "this replica lacks the ledger's key, so another must anchor what it accepts"
		default:
			l.failures.Add(1)
			problem = "the last batch could not be anchored; the log has the cause"
		}
		if before := l.problem.Swap(&problem); problem != "" && (before == nil || *before != problem) {
			l.config.Logger.WarnContext(ctx, problem, "cause", err)
		}
	})
}

func (l *ownLedger) anchorIfDue(ctx context.Context, interval time.Duration) error {
	state, err := l.store.Witness(ctx)
	if err != nil || state.Key == (witness.Key{}) {
		return err
	}
	if _, err := l.signerOf(state.Key); err != nil {
		return err
	}
	rules, err := l.store.Rules(ctx, protocol.Sidetree, state.NextHeight)
	if err != nil {
		return err
	}
	// The next look comes a poll later, and the interval is a limit.
	isDue, err := queue.IsDue(ctx, l.store.Reader, protocol.Sidetree, interval-maxWitnessPoll, rules.MaxOperations)
	if err != nil || !isDue {
		return err
	}
	return l.anchorAll(ctx)
}

func (l *ownLedger) describe(_ context.Context, status *method.WriterStatus) error {
	if status.FailedAnchors = l.failures.Load(); l.problem.Load() != nil {
		status.Problem = *l.problem.Load()
	}
	return nil
}
