package factom

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/codec/textfile"
	"github.com/didresolver/didresolver/internal/method"
)

const (
	creditKeySetting = "DIDRESOLVER_FACTOM_EC_KEY_FILE"
	maxCreditKeyFile = 1024
	// ackTimeout bounds the wait for the network to acknowledge a commit or a reveal, which takes it seconds.
	ackTimeout = 30 * time.Second
	// The node is asked after firstAckDelay, and then ever less often.
	firstAckDelay, maxAckDelay = 20 * time.Millisecond, time.Second
)

// A payer puts entries on a chain: it commits to each, which spends the credits, and then reveals it.
type payer struct {
	node *factomd.Client
	key  wire.CreditKey
}

func (p plugin) payer(network wire.Network) (payer, error) {
	f := p.followers[network]
	switch {
	case f == nil:
		return payer{}, fmt.Errorf("%w: writing to Factom's %s needs a node: set %s",
			method.ErrConfig, network, urlSetting(network))
	case p.creditKeyFile == "":
		return payer{}, fmt.Errorf("%w: writing to Factom costs entry credits: set %s",
			method.ErrConfig, creditKeySetting)
	}
	key, err := readCreditKey(p.creditKeyFile)
	// The path is left out, since someone may have given the secret in its place.
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = fmt.Errorf("the file cannot be read: %w", pathErr.Err)
	}
	if err != nil {
		return payer{}, fmt.Errorf("%w: %s: %w", method.ErrConfig, creditKeySetting, err)
	}
	return payer{f.node, key}, nil
}

func readCreditKey(path string) (wire.CreditKey, error) {
	file, err := os.Open(path) //nolint:gosec // The user names the file.
	if err != nil {
		return wire.CreditKey{}, err
	}
	defer func() { _ = file.Close() }() // It was only read.
	text, err := textfile.ReadAll(file, maxCreditKeyFile)
	if err != nil {
		return wire.CreditKey{}, err
	}
	return wire.ParseCreditKey(strings.TrimSpace(string(text)))
}

// quote tells what is still to be paid for entries, and fails if the balance does not cover it. A node would keep
// such a commit without a word, and spend it whenever credits arrive.
func (p payer) quote(ctx context.Context, entries []wire.Entry, tell func(string)) error {
	cost := 0
	for _, entry := range entries {
		ack, err := p.node.Ack(ctx, entry)
		if err != nil {
			return nodeFailure(err, "the node cannot be asked")
		}
		if ack.Commit < factomd.Acknowledged {
			cost += wire.Cost(entry)
		}
	}
	if cost == 0 {
		tell("This is paid for already.")
		return nil
	}
	balance, err := p.node.Balance(ctx, p.key.Address())
	if err != nil {
		return nodeFailure(err, "the node cannot be asked")
	} else if balance < int64(cost) {
		return fmt.Errorf("nothing was paid: this costs %s, and %s has %d", credits(cost), p.key.Address(), balance)
	}
	tell(fmt.Sprintf("This costs %s, of the %d that %s has.", credits(cost), balance, p.key.Address()))
	return nil
}

func credits(count int) string {
	if count == 1 {
		return "1 entry credit"
	}
	return fmt.Sprintf("%d entry credits", count)
}

// publish takes each entry as far as the network's acknowledgement, from wherever an earlier attempt left it. It
// reports whether the last is in a block.
func (p payer) publish(ctx context.Context, entries []wire.Entry, at time.Time) (isInBlock bool, err error) {
	for _, entry := range entries {
		ack, err := p.node.Ack(ctx, entry)
		if err == nil && ack.Commit == factomd.Unknown {
			err = p.node.Commit(ctx, entry, wire.Commit(entry, at, p.key))
		}
		if err == nil && ack.Commit < factomd.Acknowledged {
			ack, err = p.await(ctx, entry, func(a factomd.Ack) factomd.Status { return a.Commit },
				"the commit; check this machine's clock, which may be an hour off at most, and the node's peers")
		}
		if err == nil && ack.Reveal < factomd.Acknowledged {
			if err = p.node.Reveal(ctx, entry); err == nil {
				ack, err = p.await(ctx, entry, func(a factomd.Ack) factomd.Status { return a.Reveal }, "the entry")
			}
		}
		if err != nil {
			return false, nodeFailure(err, "the entry is not confirmed")
		}
		isInBlock = ack.Reveal == factomd.InBlock
	}
	return isInBlock, nil
}

func (p payer) await(
	ctx context.Context, entry wire.Entry, half func(factomd.Ack) factomd.Status, what string,
) (factomd.Ack, error) {
	ctx, cancel := context.WithTimeout(ctx, ackTimeout)
	defer cancel()
	for delay := firstAckDelay; ; delay = min(2*delay, maxAckDelay) {
		ack, err := p.node.Ack(ctx, entry)
		if err == nil && half(ack) >= factomd.Acknowledged || err != nil && ctx.Err() == nil {
			return ack, err
		}
		if sleep(ctx, delay) != nil {
			return ack, did.ErrUnavailable.Wrap(ctx.Err(), "the network has not acknowledged "+what)
		}
	}
}

func sleep(ctx context.Context, duration time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
	return ctx.Err()
}
