package sidetree

import (
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// indexVersion is raised whenever the same files would be read into other
// operations, so that stores rebuild what they derived with the older rules.
const indexVersion = 2

// Indexer returns the rules by which a store derives operations from anchors and files.
func Indexer() protocol.Indexer {
	return protocol.Indexer{
		Version: indexVersion,
		Read: func(anchor protocol.Anchor, files protocol.FileLookup) protocol.Batch {
			return rulesOf(anchor.Network).ReadBatch(anchor, files)
		},
	}
}
