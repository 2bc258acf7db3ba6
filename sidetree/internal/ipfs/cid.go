package ipfs

import (
	"crypto/sha256"
	"slices"

	"github.com/ipfs/go-cid"
	"github.com/multiformats/go-multihash"
	"google.golang.org/protobuf/encoding/protowire"
)

// These are the defaults of "ipfs add", which ION's nodes use.
const (
	chunkSize = 256 << 10
	maxLinks  = 174
)

// CIDOf returns the version 0 CID that Kubo gives a file by default: that of a balanced tree of UnixFS blocks.
func CIDOf(data []byte) string {
	level := []link{blockOf(nil, nil)}
	if len(data) > 0 {
		level = nil
	}
	for chunk := range slices.Chunk(data, chunkSize) {
		level = append(level, blockOf(chunk, nil))
	}
	for len(level) > 1 {
		var parents []link
		for children := range slices.Chunk(level, maxLinks) {
			parents = append(parents, blockOf(nil, children))
		}
		level = parents
	}
	return cid.NewCidV0(level[0].hash).String()
}

// A link names a block. fileSize counts the file's bytes below it, and treeSize those of all the blocks.
type link struct {
	hash               multihash.Multihash
	fileSize, treeSize uint64
}

func blockOf(data []byte, children []link) link {
	const nodeData, nodeLink, linkHash, linkName, linkSize = 1, 2, 1, 2, 3
	const unixfsType, unixfsData, unixfsFileSize, unixfsBlockSize = 1, 2, 3, 4
	own := link{fileSize: uint64(len(data))}
	var block, sizes []byte
	for _, child := range children {
		entry := appendBytes(appendBytes(nil, linkHash, child.hash), linkName, nil)
		block = appendBytes(block, nodeLink, appendInteger(entry, linkSize, child.treeSize))
		sizes = appendInteger(sizes, unixfsBlockSize, child.fileSize)
		own.fileSize, own.treeSize = own.fileSize+child.fileSize, own.treeSize+child.treeSize
	}
	unixfs := appendInteger(nil, unixfsType, typeFile)
	if len(data) > 0 {
		unixfs = appendBytes(unixfs, unixfsData, data)
	}
	block = appendBytes(block, nodeData, append(appendInteger(unixfs, unixfsFileSize, own.fileSize), sizes...))
	digest := sha256.Sum256(block)
	own.hash = append([]byte{multihash.SHA2_256, sha256.Size}, digest[:]...)
	own.treeSize += uint64(len(block))
	return own
}

func appendBytes(message []byte, field protowire.Number, value []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(message, field, protowire.BytesType), value)
}

func appendInteger(message []byte, field protowire.Number, value uint64) []byte {
	return protowire.AppendVarint(protowire.AppendTag(message, field, protowire.VarintType), value)
}
