package store

import (
	"context"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// EachFactomEntry emits a chain, unless only a part of it is held: in an archive
// that would pass for the whole.
func (s Snapshot) EachFactomEntry(ctx context.Context, chain evidence.FactomChain, emit func(evidence.Record) error) (isPartial bool, err error) {
	held, err := s.frozen.FactomHolding(ctx, chain)
	if err != nil || held.Last < held.Awaited {
		return err == nil, err
	}
	for after := evidence.Nowhere; ; {
		page, err := s.frozen.FactomEntries(ctx, chain, after, held.Last)
		if err != nil || len(page) == 0 {
			return false, err
		}
		for _, entry := range page {
			if err := emit(entry); err != nil {
				return false, err
			}
		}
		after = page[len(page)-1].Position
	}
}

// EachFactomChain calls visit, which may use the snapshot, with each chain.
func (s Snapshot) EachFactomChain(ctx context.Context, visit func(evidence.FactomChain) error) error {
	for _, network := range []evidence.FactomNetwork{evidence.FactomMainnet, evidence.FactomTestnet} {
		query := `SELECT chain_id FROM factom_chains WHERE chain_id > $1 AND network = '` + string(network) + `' ORDER BY chain_id LIMIT $2`
		err := EachName(ctx, s, query, []byte{}, func(id []byte) error {
			chain := evidence.FactomChain{Network: network}
			copy(chain.ID[:], id)
			return visit(chain)
		})
		if err != nil {
			return err
		}
	}
	return nil
}
