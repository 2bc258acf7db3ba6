// Package protocoltest hands what package sidetreetest writes to the rules, without an archive between them.
package protocoltest

import (
	"slices"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// Anchor converts an anchor.
func Anchor(a st.Anchor) protocol.Anchor {
	return protocol.Anchor{
		Network: protocol.Network(a.Network), Position: a.Position, Time: a.Time, AnchorString: a.AnchorString,
	}
}

// File converts a file.
func File(f st.Stored) protocol.File { return protocol.File{URI: f.URI, Data: f.Data} }

// Lookup finds every file of a batch by its URI, but those omitted.
func Lookup(batch st.Written, omitted ...st.File) protocol.FileLookup {
	return func(uri string, _ int) (protocol.File, bool) {
		for name, file := range batch.Files {
			if file.URI == uri && !slices.Contains(omitted, name) {
				return File(file), true
			}
		}
		return protocol.File{}, false
	}
}
