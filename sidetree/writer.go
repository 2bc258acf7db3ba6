package sidetree

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

const (
	defaultMaxQueue = 50_000
	// The default intervals are for the store's own ledger and for Bitcoin.
	witnessInterval, bitcoinInterval = time.Second, 10 * time.Minute
)

// Writer holds the settings of the batch writer, which anchors the operations in the store's queue while the
// resolver follows its ledgers. The zero value means that there is none.
type Writer struct {
	// Network is sidetree, ion or ion:test. Without a Bitcoin node, did:sidetree is written to the store's own ledger.
	Network string
	// Interval is the longest wait before a batch is cut. The default is a second, or ten minutes on Bitcoin.
	Interval time.Duration
	// MaxQueue bounds the operations that wait to be anchored. The default is 50,000.
	MaxQueue int

	// The rest is for Bitcoin, where the key and both caps must be set. Amounts are in satoshis.

	// KeyFile holds the private secp256k1 JWK that pays.
	KeyFile string
	// MaxFee bounds the fee of one transaction, and MaxDailyFee that of all in any 24 hours.
	MaxFee, MaxDailyFee int64
	// LockAmount is kept in a value time lock, which allows batches of more than 100 operations. With 0 no lock is
	// made, and an earlier one is released when it ends.
	LockAmount int64
}

// An anchorer puts the queued operations of the writer's network on its ledger. Every replica may run one.
type anchorer interface {
	// run cuts and anchors batches until ctx ends.
	run(ctx context.Context)
	// describe adds what only it knows to the writer's status.
	describe(ctx context.Context, status *method.WriterStatus) error
}

// newAnchorer checks the writer's settings, and returns nil if there is no writer.
func (p *plugin) newAnchorer(ctx context.Context) (anchorer, error) {
	settings := p.stored.config.Writer
	name := protocol.Network(settings.Network)
	network := p.stored.config.Networks[name]
	bad := func(setting, format string, args ...any) (anchorer, error) {
		return nil, badWriterSetting(setting, format, args...)
	}
	switch {
	case settings.Interval < 0:
		return bad("WRITER_INTERVAL", "%s is not a positive duration", settings.Interval)
	case settings.MaxQueue < 0:
		return bad("WRITER_MAX_QUEUE", "%d is not a positive number", settings.MaxQueue)
	case name == "":
		return nil, nil //nolint:nilnil // Having no writer is no fault.
	case !slices.Contains(protocol.Networks(), name):
		return bad("WRITER", "%.40q is not sidetree, ion or ion:test", name)
	case network.UpstreamURL != "":
		return bad("WRITER", "a writer must check operations against its own evidence, so unset %s",
			variable(name, "UPSTREAM_URL"))
	case network.BitcoinURL != "":
		return p.newBitcoinAnchorer(name, cmp.Or(settings.Interval, bitcoinInterval))
	case name != protocol.Sidetree:
		return bad("WRITER", "did:%s is anchored on Bitcoin, so %s is needed too", name, variable(name, "BITCOIN_URL"))
	case settings.spends():
		return bad("WRITER", "the writer has a key or a cap for Bitcoin, so %s is needed too",
			variable(name, "BITCOIN_URL"))
	default:
		_, err := p.witness.check(ctx)
		return p.witness, err
	}
}

// Run follows the ledgers, and runs the writer.
func (p *plugin) Run(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	running.Go(func() { p.Follow(ctx) })
	if p.anchorer == nil {
		return
	}
	running.Go(func() { p.anchorer.run(ctx) })
	network, isRecorded := protocol.Network(p.stored.config.Writer.Network), false
	every(ctx, reviewInterval, func() {
		var err error
		if !isRecorded {
			err = p.store.Write(ctx, func(tx *db.Tx) error { return tx.AddWriter(ctx, network) })
			isRecorded = err == nil
		}
		if err = errors.Join(err, p.intake.review(ctx, network)); err != nil && ctx.Err() == nil {
			p.stored.config.Logger.WarnContext(ctx, "cannot check the queued operations again", "cause", err)
		}
	})
}

// every calls do at once, and then after each pause until ctx ends.
func every(ctx context.Context, pause time.Duration, do func()) {
	for ctx.Err() == nil {
		do()
		select {
		case <-ctx.Done():
		case <-time.After(pause):
		}
	}
}

// writerStatus is nil unless this process is the network's writer.
func (p *plugin) writerStatus(ctx context.Context, network protocol.Network) (*method.WriterStatus, error) {
	if string(network) != p.stored.config.Writer.Network {
		return nil, nil //nolint:nilnil // Having no writer is no fault.
	}
	backlog, err := p.store.Unanchored(ctx, network)
	if err != nil {
		return nil, err
	}
	status := &method.WriterStatus{Queued: backlog.Count, OldestSeconds: int64(backlog.Age.Seconds())}
	err = p.anchorer.describe(ctx, status)
	status.FailedAnchors += p.intake.dropped.Load()
	return status, err
}
