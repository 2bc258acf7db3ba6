// Package timeline collects one page of a DID's history while a method replays that history from its start.
package timeline

import (
	"cmp"
	"strconv"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// maxWork ends a page early, in bytes of documents compared. A DID with huge
// documents gets short pages, and not a timeout.
const maxWork = 32 << 20

// A Writer gathers one page.
type Writer struct {
	history            did.History
	first, limit, seen int
	work               int
}

// New fails with [did.ErrInvalidOptions] if the page makes no sense.
func New(id did.DID, page did.Page) (*Writer, error) {
	first, err := strconv.ParseUint(cmp.Or(page.Cursor, "0"), 10, 31)
	if err != nil {
		return nil, did.ErrInvalidOptions.Withf("the cursor %.40q is not the nextCursor of a page", page.Cursor)
	}
	if page.Limit < 0 || page.Limit > did.MaxPageSize {
		return nil, did.ErrInvalidOptions.Withf("limit must be from 1 to %d", did.MaxPageSize)
	}
	return &Writer{
		history: did.History{DID: id, Events: []did.Event{}, Evidence: did.Evidence{Source: did.SourceStore}},
		first:   int(first), limit: cmp.Or(page.Limit, did.MaxPageSize),
	}, nil
}

// Next counts one event, and reports whether it is to be added.
func (w *Writer) Next() bool {
	index := w.seen
	if w.seen++; !w.IsFull() && (len(w.history.Events) == w.limit || w.work > maxWork) {
		w.history.NextCursor = strconv.Itoa(index)
	}
	return index >= w.first && !w.IsFull()
}

// SkipRuns counts the whole runs of size events that come before the page as seen, and returns how many there are.
func (w *Writer) SkipRuns(size int) int {
	w.seen = w.first - w.first%size
	return w.first / size
}

// IsFull reports that no later event is wanted.
func (w *Writer) IsFull() bool { return w.history.NextCursor != "" }

// Spend notes the size of a document that was compared.
func (w *Writer) Spend(size int) { w.work += size }

// Add puts an event on the page. Its position is [evidence.Nowhere] if it is on no ledger.
func (w *Writer) Add(event did.Event, position evidence.Position) {
	if position != evidence.Nowhere {
		event.Height, event.Index = new(position.Height()), new(position.Index())
	}
	if event.Signers == nil {
		event.Signers = []string{}
	}
	w.history.Events = append(w.history.Events, event)
}

// History returns the page.
func (w *Writer) History() did.History { return w.history }
