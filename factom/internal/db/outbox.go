package db

import (
	"context"
	"time"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/store"
)

// An Outgoing is the last signed entry of a chain that was written from this store. It is no evidence.
type Outgoing struct {
	// Serial is 0 if there has been none.
	Serial int64
	// Request is a hash of the change that was asked for. It is empty once the network has the entry.
	Request []byte
	Entry   wire.Entry
	// CommitTime is the time in its commit. Until LeasedUntil a command is taken to be sending it.
	CommitTime, LeasedUntil time.Time
}

// Outgoing reads that of a chain. It has no checksum, since the rules judge the entry again before it is sent.
func (c Chains) Outgoing(ctx context.Context, chain wire.Chain) (Outgoing, error) {
	out := Outgoing{Entry: wire.Entry{Chain: chain}}
	var extIDs []byte
	var commitTime, leasedUntil int64
	_, err := c.Store.Reader().One(ctx, `SELECT serial, request, ext_ids, content, commit_time, leased_until
		FROM factom_outbox WHERE network = $1 AND chain_id = $2`,
		chainKey(chain), &out.Serial, &out.Request, &extIDs, &out.Entry.Content, &commitTime, &leasedUntil)
	out.CommitTime, out.LeasedUntil = time.UnixMilli(commitTime), time.UnixMilli(leasedUntil)
	out.Entry.ExtIDs, _ = splitExtIDs(extIDs) // Without them the entry is not valid.
	return out, err
}

// PutOutgoing stores out, and reports true, if the stored one has the serial before that of out.
func (c Chains) PutOutgoing(ctx context.Context, out Outgoing) (isStored bool, err error) {
	err = c.Store.Write(ctx, func(tx *store.Tx) (err error) {
		isStored, err = tx.Exec(ctx, `INSERT INTO factom_outbox
			(network, chain_id, serial, request, ext_ids, content, commit_time, leased_until)
			VALUES ($1, $2, $3, $4, $5, $6, $7, $8)
			ON CONFLICT (network, chain_id) DO UPDATE SET serial = excluded.serial, request = excluded.request,
				ext_ids = excluded.ext_ids, content = excluded.content, commit_time = excluded.commit_time,
				leased_until = excluded.leased_until
			WHERE factom_outbox.serial = excluded.serial - 1`,
			chainKey(out.Entry.Chain, out.Serial, store.NotNull(out.Request), joinExtIDs(out.Entry.ExtIDs),
				store.NotNull(out.Entry.Content), out.CommitTime.UnixMilli(), out.LeasedUntil.UnixMilli())...)
		return err
	})
	return isStored && err == nil, err
}
