package factom

import (
	"testing"
	"time"

	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
)

func TestLeaseIsRenewedWhileAnEntryIsSent(t *testing.T) {
	chains := db.Chains{Store: storetest.SQLite(t)(t)}
	chain, began := wire.Chain{Network: wire.Mainnet}, time.Now()
	out := db.Outgoing{Serial: 1, Entry: wire.Entry{Chain: chain}, LeasedUntil: began.Add(-time.Second)}
	if isStored, err := chains.PutOutgoing(t.Context(), out); !isStored {
		t.Fatal(err)
	}
	ticks := make(chan time.Time)
	out = holdLease(t.Context(), chains, out, ticks, func() {
		ticks <- began
		ticks <- began // The first has been dealt with by now.
		if stored, err := chains.Outgoing(t.Context(), chain); err != nil || !stored.LeasedUntil.After(began) {
			t.Errorf("got %+v, %v", stored, err)
		}
	})
	out.Serial++
	if isReleased, err := chains.PutOutgoing(t.Context(), out); !isReleased {
		t.Errorf("the lease cannot be given back: %v", err)
	}
}
