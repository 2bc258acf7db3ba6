package store

import (
	"context"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// PeerLog is like [Store.PeerLog].
func (s Snapshot) PeerLog(ctx context.Context, id did.DID) ([]evidence.PeerLogEntry, error) {
	return s.frozen.PeerLog(ctx, id)
}

// PeerLongForm is like [Store.PeerLongForm].
func (s Snapshot) PeerLongForm(ctx context.Context, short string) (did.DID, bool, error) {
	return s.frozen.PeerLongForm(ctx, short)
}

// EachPeerDID calls visit, which may use the snapshot, with each did:peer:1 and each short form.
func (s Snapshot) EachPeerDID(ctx context.Context, visit func(did.DID) error) error {
	for _, query := range []string{
		`SELECT DISTINCT did FROM peer_deltas WHERE did > $1 ORDER BY did LIMIT $2`,
		`SELECT short_form FROM peer_long_forms WHERE short_form > $1 ORDER BY short_form LIMIT $2`,
	} {
		err := EachName(ctx, s, query, "", func(text string) error {
			id, err := did.Parse(text)
			if err != nil {
				return fmt.Errorf("the store is damaged: %v", err) //nolint:errorlint // It must not pass for a caller's bad DID.
			}
			return visit(id)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
