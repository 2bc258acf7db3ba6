package sidetree

import "github.com/didresolver/didresolver/internal/method/evidence"

// indexVersion is raised whenever the same files would be read into other
// operations, so that stores rebuild what they derived with the older rules.
const indexVersion = 2

// Indexer returns the rules by which a store derives operations from anchors and files.
func Indexer() evidence.SidetreeIndexer {
	return evidence.SidetreeIndexer{
		Version: indexVersion,
		Read: func(anchor evidence.SidetreeAnchor, files evidence.SidetreeFiles) evidence.SidetreeBatch {
			return rulesOf(anchor.Network).ReadBatch(anchor, files)
		},
	}
}
