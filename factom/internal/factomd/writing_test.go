package factomd

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

func TestOnlyAGoodCommitIsPaidAndOnlyOnce(t *testing.T) {
	node, address := factomtest.StartNode(factomtest.NodeConfig{}), factomtest.NewCreditAddress("commit")
	defer node.Close()
	c, ctx := clientOf(t, node.URL()), t.Context()
	key, err := wire.ParseCreditKey(address.Secret)
	first := wire.Entry{ExtIDs: [][]byte{[]byte("name")}, Content: make([]byte, 1500)}
	first.Chain.ID = wire.ChainID(first.ExtIDs)
	expect := func(step string, err error, want Ack, credits int64, pending int) {
		t.Helper()
		ack, ackErr := c.Ack(ctx, first)
		balance, balanceErr := c.Balance(ctx, key.Address())
		entries, pendingErr := c.PendingEntries(ctx, first.Chain)
		if err := errors.Join(err, ackErr, balanceErr, pendingErr); err != nil || ack != want || balance != credits || len(entries) != pending {
			t.Fatalf("%s: got %+v, %d credits, %d pending, %v", step, ack, balance, len(entries), err)
		}
	}
	expect("at first", err, Ack{}, 0, 0)
	good := wire.Commit(first, time.Now(), key)
	for _, place := range []int{0, 3, 103, 110, 199} {
		bad := slices.Clone(good)
		if bad[place] ^= 1; !errors.Is(c.Commit(ctx, first, bad), errInvalidParams) {
			t.Errorf("a commit was taken with byte %d changed", place)
		}
	}
	expect("stale", c.Commit(ctx, first, wire.Commit(first, time.Now().Add(-2*time.Hour), key)), Ack{}, 0, 0)
	expect("without credits", c.Commit(ctx, first, good), Ack{Commit: Held}, 0, 0)
	node.Fund(address, 30)
	expect("funded", nil, Ack{Commit: Acknowledged}, 18, 0)
	expect("repeated", c.Commit(ctx, first, wire.Commit(first, time.Now().Add(time.Second), key)), Ack{Commit: Acknowledged}, 18, 0)
	expect("revealed", c.Reveal(ctx, first), Ack{Acknowledged, Acknowledged}, 18, 1)
	expect("replayed", c.Commit(ctx, first, good), Ack{Acknowledged, Acknowledged}, 18, 1)
	node.Mine()
	expect("mined", nil, Ack{InBlock, InBlock}, 18, 0)
	first.ExtIDs = nil
	expect("not paid for", c.Reveal(ctx, first), Ack{Reveal: Held}, 18, 0)
}
