package sidetreetest

import (
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// The networks.
const (
	ION      = "ion"
	IONTest  = "ion:test"
	Sidetree = "sidetree"
)

// A Record is an [Anchor] or a [Stored] file.
type Record interface {
	line() Object
}

// An Anchor names a batch on a ledger.
type Anchor struct {
	Network      string
	Position     evidence.Position
	Time         time.Time
	AnchorString string
}

func (a Anchor) line() Object {
	return Object{
		"kind": "sidetree.anchor", "network": a.Network, "height": a.Position.Height(), "index": a.Position.Index(),
		"time": a.Time.Format(time.RFC3339), "anchorString": a.AnchorString,
	}
}

// A Stored file is the bytes that a URI names.
type Stored struct {
	URI  string
	Data []byte
}

func (f Stored) line() Object { return Object{"kind": "sidetree.file", "uri": f.URI, "data": f.Data} }

// Archive returns anchors and files as JSON Lines, in the order given.
func Archive(records ...Record) string {
	var text strings.Builder
	for _, record := range records {
		text.Write(Canonical(record.line()))
		text.WriteByte('\n')
	}
	return text.String()
}
