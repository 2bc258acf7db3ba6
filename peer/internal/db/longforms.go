package db

import (
	"context"
	"errors"

	"github.com/didresolver/didresolver/did"
)

// AddPeerLongForm returns false if the long form is stored already.
func (w Writer) AddPeerLongForm(ctx context.Context, short, long string) (bool, error) {
	isNew, err := w.tx.Exec(ctx,
		`INSERT INTO peer_long_forms (short_form, long_form) VALUES ($1, $2) ON CONFLICT DO NOTHING`,
		short, long)
	if isNew {
		w.tx.MarkChanged(Scope)
	}
	return isNew, err
}

// LongForm returns the DID that a short form is the hash of.
func (r Reader) LongForm(ctx context.Context, short string) (long did.DID, found bool, err error) {
	var text string
	found, err = r.from.One(ctx, `SELECT long_form FROM peer_long_forms WHERE short_form = $1`, []any{short}, &text)
	if err == nil && found && long.UnmarshalText([]byte(text)) != nil {
		err = errors.New("the store is damaged: a long form is not a DID")
	}
	return long, found, err
}
