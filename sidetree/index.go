package sidetree

import (
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// indexVersion must be raised whenever a change of the rules derives different operations from the same files. A
// store with another version then rebuilds its operations.
const indexVersion = 2

// Indexer returns the rules by which a store derives operations from anchors and files.
func Indexer() protocol.Indexer {
	return protocol.Indexer{Version: indexVersion, Read: protocol.Rules.ReadBatch}
}
