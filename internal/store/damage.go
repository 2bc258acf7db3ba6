package store

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"
)

// ErrDamaged marks stored data that is not as it was written. Its text never names a DID, so it may be logged.
var ErrDamaged = errors.New("the store is damaged")

// Damagedf returns an [ErrDamaged] that says what is damaged.
func Damagedf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}

// ChecksumModulus is above every checksum. Two of them add up without overflow, so SQL can keep a running sum.
const ChecksumModulus = 1 << 62

// Checksum returns 62 bits of the SHA-256 of a row's values. It is never 0, which marks a row from before checksums.
func Checksum(values ...[]byte) int64 {
	hash := sha256.New()
	var buffer [sha256.Size]byte
	for _, value := range values {
		hash.Write(binary.AppendUvarint(buffer[:0], uint64(len(value))))
		hash.Write(value)
	}
	return max(int64(binary.BigEndian.Uint64(hash.Sum(buffer[:0]))>>2), 1)
}

// Number returns an integer as a value for [Checksum].
func Number[Integer ~int | ~int64](n Integer) []byte { return binary.AppendVarint(nil, int64(n)) }

// markDamage adds [ErrDamaged] to an error by which the database itself reports damage.
func markDamage(err error) error {
	embedded, isEmbedded := errors.AsType[*sqlite.Error](err)
	server, isServer := errors.AsType[*pgconn.PgError](err)
	const dataCorrupted, indexCorrupted = "XX001", "XX002"
	if isEmbedded &&
		(embedded.Code()&0xFF == sqlite3.SQLITE_CORRUPT || embedded.Code()&0xFF == sqlite3.SQLITE_NOTADB) ||
		isServer && (server.Code == dataCorrupted || server.Code == indexCorrupted) {
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return err
}

// CheckStructure returns the faults that SQLite finds in its own pages and indexes. PostgreSQL has no
// such check built in, so there it finds none.
func (s *Statements) CheckStructure(ctx context.Context) (faults []string, err error) {
	if !s.dialect.isEmbedded {
		return nil, nil
	}
	err = s.Each(ctx, `PRAGMA integrity_check`, nil, func(scan Scanner) error {
		var fault string
		if err := scan(&fault); err != nil || fault == "ok" {
			return err
		}
		faults = append(faults, strings.Join(strings.Fields(fault), " "))
		return nil
	})
	return faults, err
}

// RebuildIndexes makes SQLite's indexes again from their tables. On PostgreSQL it does nothing.
func (tx *Tx) RebuildIndexes(ctx context.Context) (err error) {
	if tx.dialect.isEmbedded {
		_, err = tx.Exec(ctx, `REINDEX`)
	}
	return err
}
