package db

import (
	"context"
	"encoding/binary"
	"fmt"

	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// encodeHeld writes a checksum, and then each URI after its length. Without the checksum, damage to the list could
// not be told from the loss of a file.
func encodeHeld(uris []string) []byte {
	var list []byte
	for _, uri := range uris {
		list = append(binary.AppendVarint(list, int64(len(uri))), uri...)
	}
	return append(binary.AppendVarint(nil, store.Checksum(list)), list...)
}

// decodeHeld returns nothing for a list that is damaged, or not written yet.
func decodeHeld(record []byte) (uris []string) {
	r := recordReader{rest: record}
	if checksum := r.number(); checksum != store.Checksum(r.rest) {
		return nil
	}
	for len(r.rest) > 0 {
		uris = append(uris, string(r.data()))
	}
	return uris
}

// CheckHeld fails with [ErrVanished] if a file that an anchor's batch was read from is gone.
func (r Reader) CheckHeld(ctx context.Context, anchor protocol.Anchor) error {
	var record []byte
	_, err := r.One(r.Brief(ctx), `SELECT held_files FROM sidetree_batches WHERE network = $1 AND txn = $2`,
		[]any{anchor.Network, anchor.Position}, &record)
	if err != nil {
		return err
	}
	return r.checkFilesExist(ctx, decodeHeld(record))
}

func (r Reader) checkFilesExist(ctx context.Context, uris []string) error {
	for _, uri := range uris {
		// The length comes from the row itself, whereas the URI alone could come from the table's index.
		found, err := r.One(r.Brief(ctx), `SELECT length(data) FROM sidetree_files WHERE uri = $1`,
			[]any{store.NotNull(uri)}, new(int))
		if err != nil {
			return err
		} else if !found {
			return fmt.Errorf("%w: the file %.100q", ErrVanished, uri)
		}
	}
	return nil
}

// checkAllHeld is [Reader.CheckHeld] for every batch that meets a condition.
func (r Reader) checkAllHeld(ctx context.Context, condition string) error {
	var after anchorKey
	for count := unreadPageSize; count == unreadPageSize; {
		var uris []string
		count = 0
		err := r.Each(ctx, `SELECT network, txn, held_files FROM sidetree_batches WHERE `+condition+`
			AND held_files IS NOT NULL AND (network, txn) > ($1, $2) ORDER BY network, txn LIMIT $3`,
			[]any{after.network, after.position, unreadPageSize}, func(scan store.Scanner) error {
				var record []byte
				err := scan(&after.network, &after.position, &record)
				uris, count = append(uris, decodeHeld(record)...), count+1
				return err
			})
		if err == nil {
			err = r.checkFilesExist(ctx, uris)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
