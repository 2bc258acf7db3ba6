package db

import (
	"context"
	"errors"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

func totalsOfLongForm(long string) rules.Totals {
	return rules.Totals{AdmittedSum: store.Checksum([]byte(long))}
}

// AddPeerLongForm returns false if the long form is stored already. It replaces one that is damaged.
func (w Writer) AddPeerLongForm(ctx context.Context, short, long string) (bool, error) {
	stored, found, err := w.LongForm(ctx, short)
	if err == nil && found && stored.String() == long {
		return false, nil
	}
	if errors.Is(err, store.ErrDamaged) {
		err = w.beginMending(ctx)
	}
	if err == nil {
		_, err = w.tx.Exec(ctx, `INSERT INTO peer_long_forms (short_form, long_form) VALUES ($1, $2)
			ON CONFLICT (short_form) DO UPDATE SET long_form = excluded.long_form`, short, long)
	}
	if err == nil {
		_, err = w.PutHead(ctx, short, Head{}, totalsOfLongForm(long))
	}
	return err == nil, err
}

// LongForm returns the DID that a short form is the hash of.
func (r Reader) LongForm(ctx context.Context, short string) (long did.DID, found bool, err error) {
	head, err := r.Head(ctx, short)
	if err != nil || head == (Head{}) {
		return long, false, err
	}
	text, err := r.longFormText(ctx, short)
	if err == nil && (totalsOfLongForm(text) != head.Totals || long.UnmarshalText([]byte(text)) != nil) {
		err = store.Damagedf("a did:peer long form is missing or does not match its checksum")
	}
	return long, err == nil, err
}

func (r Reader) longFormText(ctx context.Context, short string) (text string, err error) {
	const query = `SELECT long_form FROM peer_long_forms WHERE short_form = $1`
	_, err = r.from.One(r.from.Brief(ctx), query, []any{short}, &text)
	return text, err
}
