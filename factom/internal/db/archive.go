package db

import (
	"context"
	"encoding/hex"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
)

// EntryKind names the archive line that holds an entry. This method has no other line.
const EntryKind = "factom.entry"

func parseLine(line *archive.Fields) (wire.Entry, error) {
	entry := wire.Entry{
		Chain:    wire.Chain{Network: archive.Network(line, wire.Networks()...), ID: line.Hash("chainId")},
		Position: line.Position(),
		Time:     line.Time("time"),
		ExtIDs:   line.HexList("extIds"),
		Content:  line.Hex("content", line.Text("content")),
	}
	return entry, line.Err()
}

func encodeLine(entry wire.Entry) *jsontree.Object {
	extIDs := make([]any, len(entry.ExtIDs))
	for i, extID := range entry.ExtIDs {
		extIDs[i] = hex.EncodeToString(extID)
	}
	line := archive.NewLine(EntryKind).Set("network", string(entry.Chain.Network))
	archive.SetPosition(line.Set("chainId", entry.Chain.ID.String()), entry.Position, entry.Time)
	return line.Set("extIds", extIDs).Set("content", hex.EncodeToString(entry.Content))
}

// An Import stores the entries of an archive in a transaction.
type Import struct {
	*Writer
}

// Add implements [method.Import].
func (i Import) Add(ctx context.Context, _ string, line *archive.Fields) (isNew bool, err error) {
	entry, err := parseLine(line)
	if err != nil {
		return false, err
	}
	return i.AddEntry(ctx, entry)
}

// Export writes every chain as [ExportChain] does.
func Export(ctx context.Context, from store.Snapshot, to *method.Export) error {
	return EachChain(ctx, from.Reader(), func(chain wire.Chain) error { return ExportChain(ctx, from, chain, to) })
}

// ExportChain writes the entries of a chain. A chain that is stored only in part is counted as incomplete
// and left out, because the reader of the archive would take that part for the whole chain.
func ExportChain(ctx context.Context, from store.Snapshot, chain wire.Chain, to *method.Export) error {
	state, err := ReadState(ctx, from.Reader(), chain)
	if err != nil {
		return err
	}
	if state.Last < state.Reported {
		to.Incomplete++
		return nil
	}
	read := NoEntries()
	for read.Last < state.Last {
		page, tallies, err := ReadEntries(ctx, from.Reader(), chain, read, state.Last)
		if err != nil {
			return err
		}
		for _, entry := range page {
			if err := to.Write(encodeLine(entry)); err != nil {
				return err
			}
		}
		read = tallies[len(tallies)-1]
	}
	if read != state.Tally {
		return ErrEntriesLost
	}
	return nil
}
