package sidetree

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/sidetree/internal/bitcoin"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/wallet"
)

// maxAmount is all the satoshis that there will ever be.
const maxAmount = 21_000_000 * 100_000_000

// A Wallet is what the store knows of the key that pays for a writer's anchors on Bitcoin. Amounts are in satoshis.
type Wallet struct {
	// Address is where money for the key is sent.
	Address string
	// Height is the last block that was searched for the key's coins. It is -1 until a server has used the key.
	Height int64
	// Balance is confirmed and can be spent. Maturing is miner's rewards that cannot be spent yet.
	Balance, Maturing int64
	// Locked is in a value time lock, which holds up to the block LockEnd.
	Locked, LockEnd int64
	// DailyFees is what counts towards the writer's MaxDailyFee.
	DailyFees int64
	// Unconfirmed is the id of the transaction that waits for a block, if one does.
	Unconfirmed    string
	UnconfirmedFee int64
	// FailedAnchors counts the anchors that a node refused, that were given up, or that the rules ignore.
	FailedAnchors int64
	// Problem says what keeps the writer from paying, if anything does.
	Problem string
}

// A bitcoinAnchorer pays for the anchors of a network whose ledger is Bitcoin.
type bitcoinAnchorer struct{ *wallet.Wallet }

func badWriterSetting(setting, format string, args ...any) error {
	return fmt.Errorf("%w: DIDRESOLVER_%s: %s", method.ErrConfig, setting, fmt.Sprintf(format, args...))
}

// newBitcoinAnchorer hands a wallet to the network's observer, which runs it while it holds the lease.
func (p *plugin) newBitcoinAnchorer(network protocol.Network, interval time.Duration) (anchorer, error) {
	config := p.stored.config
	settings, ledger := config.Writer, config.Networks[network].withDefaults(network)
	o := &p.observers[slices.IndexFunc(p.observers,
		func(o observer.Observer) bool { return o.Settings.Network == network })]
	if err := settings.checkSpending(o.Fees); err != nil {
		return nil, err
	} else if config.IPFS.APIURL == "" {
		return nil, badWriterSetting("IPFS_API_URL", "a writer needs Kubo, since a gateway takes no files")
	} else if len(ledger.AnchorPrefix) > wallet.MaxPrefixSize {
		return nil, fmt.Errorf("%w: %s: with more than %d bytes, nodes would not relay every anchor",
			method.ErrConfig, variable(network, "ANCHOR_PREFIX"), wallet.MaxPrefixSize)
	}
	var lockDuration int64
	if o.Fees != nil {
		lockDuration = o.Fees.LockDuration
	}
	key, err := keyfolder.ReadKey(settings.KeyFile)
	if err != nil {
		return nil, badWriterSetting("WRITER_KEY_FILE", "%v", err)
	}
	account, err := bitcoin.NewAccount(key.Signer, lockDuration)
	if err != nil {
		return nil, badWriterSetting("WRITER_KEY_FILE", `%v; make one with "didresolver keygen --type secp256k1"`, err)
	}
	w := wallet.New(wallet.Config{
		Network: network, Genesis: o.Genesis, Prefix: ledger.AnchorPrefix, Fees: o.Fees, Interval: interval,
		MaxFee: settings.MaxFee, MaxDailyFee: settings.MaxDailyFee, LockAmount: settings.LockAmount,
		Account: account, Node: p.nodes[network], Files: p.files, Store: p.store, Log: o.Log,
	})
	o.Writer = w
	return bitcoinAnchorer{w}, nil
}

// spends reports whether any setting for Bitcoin is given.
func (w Writer) spends() bool {
	return w.KeyFile != "" || w.MaxFee != 0 || w.MaxDailyFee != 0 || w.LockAmount != 0
}

func (w Writer) checkSpending(rules *fees.Rules) error {
	const needed = "anchoring on Bitcoin spends money, so it needs "
	switch {
	case w.KeyFile == "":
		return badWriterSetting("WRITER_KEY_FILE", needed+`a key; make one with "didresolver keygen --type secp256k1"`)
	case w.MaxFee <= 0 || w.MaxFee > maxAmount:
		return badWriterSetting("WRITER_MAX_FEE", needed+"the most satoshis that one transaction may pay")
	case w.MaxDailyFee <= 0 || w.MaxDailyFee > maxAmount:
		return badWriterSetting("WRITER_MAX_DAILY_FEE", needed+"the most satoshis that may be paid in 24 hours")
	case w.LockAmount == 0:
		return nil
	case w.LockAmount < bitcoin.Dust || w.LockAmount > maxAmount:
		return badWriterSetting("WRITER_LOCK_AMOUNT", "%d satoshis cannot be locked", w.LockAmount)
	case rules == nil:
		return badWriterSetting("WRITER_LOCK_AMOUNT", "the network's fee rules are off, so a lock is of no use")
	case rules.LockDuration < bitcoin.MinLockDuration || rules.LockDuration > bitcoin.MaxLockDuration:
		return badWriterSetting("WRITER_LOCK_AMOUNT", "the network's locks last %d blocks, and only one of %d to %d "+
			"can be made and spent again", rules.LockDuration, bitcoin.MinLockDuration, bitcoin.MaxLockDuration)
	}
	return nil
}

// run has nothing to do, since the observer runs the wallet.
func (bitcoinAnchorer) run(context.Context) {}

func (a bitcoinAnchorer) describe(ctx context.Context, status *method.WriterStatus) error {
	report, err := a.Report(ctx)
	status.FailedAnchors, status.Balance, status.Problem = report.FailedAnchors, &report.Balance, report.Problem
	return err
}

func walletAmong(methods []method.Method) (*wallet.Wallet, error) {
	for _, m := range methods {
		if p, ok := m.(*plugin); ok {
			if a, ok := p.anchorer.(bitcoinAnchorer); ok {
				return a.Wallet, nil
			}
		}
	}
	return nil, badWriterSetting("WRITER",
		"only a writer on Bitcoin has a wallet; name a network that has a BITCOIN_URL")
}

// ReadWallet is what the root package calls to describe the writer's wallet.
func ReadWallet(ctx context.Context, methods []method.Method) (Wallet, error) {
	w, err := walletAmong(methods)
	if err != nil {
		return Wallet{}, err
	}
	report, err := w.Report(ctx)
	if err != nil {
		return Wallet{}, method.StoreFailure(err)
	}
	return Wallet(report), nil
}

// SearchWallet is what the root package calls to move the search for the wallet's coins.
func SearchWallet(ctx context.Context, methods []method.Method, height int64) error {
	w, err := walletAmong(methods)
	if err != nil {
		return err
	}
	if err = w.SearchFrom(ctx, height); errors.Is(err, wallet.ErrBadStart) {
		return did.ErrInvalidOptions.Withf("%v", err)
	}
	return err
}
