// Package db keeps the deltas and long forms of did:peer in the store, and reads and writes their archive lines.
package db

import (
	"embed"
	"io/fs"

	"github.com/didresolver/didresolver/internal/store"
)

//go:embed *.sql
var migrations embed.FS

// Migrations returns the scripts that make this method's tables. One that has been released is never edited.
func Migrations() fs.FS { return migrations }

// Scope names the revision of the store that changes whenever a delta is admitted or a long form is stored.
const Scope store.Scope = "peer"

// A Reader reads the tables of did:peer.
type Reader struct{ from *store.Statements }

// NewReader takes the statements of a store, a snapshot or a transaction.
func NewReader(from *store.Statements) Reader { return Reader{from} }

// A Writer reads and changes the tables of did:peer within one transaction.
type Writer struct {
	Reader
	tx *store.Tx
	// isMending is set once damage has been found.
	isMending *bool
}

// NewWriter returns a writer that is valid until the transaction ends.
func NewWriter(tx *store.Tx) Writer { return Writer{Reader{tx.Statements}, tx, new(bool)} }
