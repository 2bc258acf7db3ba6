package ipfs

import (
	"errors"
	"fmt"

	"github.com/ipfs/go-cid"
	"github.com/multiformats/go-multihash"
	"google.golang.org/protobuf/encoding/protowire"
)

// The bounds of a file's graph. A chunk file of the largest size has some 40 blocks, 2 deep.
const (
	maxBlocks = 20_000
	maxDepth  = 32
	// maxLinkBytes is how much the blocks may hold beside the file's own bytes.
	maxLinkBytes = 4 << 20
	// minDigestSize is Kubo's. A shorter hash would let a gateway forge a block.
	minDigestSize = 20
)

// The types of UnixFS node.
const (
	typeRaw = iota
	typeDirectory
	typeFile
	_
	typeSymlink
	typeShardedDirectory
)

// assemble builds a file from its blocks, and checks each against its CID. A file's CID cannot be checked against
// the whole content, because it depends on how the file was split into blocks.
func assemble(root cid.Cid, maxSize int, get func(cid.Cid) ([]byte, error)) ([]byte, error) {
	a := assembler{get: get, maxSize: maxSize}
	if err := a.add(root, 0); err != nil {
		return nil, err
	}
	return a.file, nil
}

type assembler struct {
	get             func(cid.Cid) ([]byte, error)
	maxSize         int
	blocks, fetched int
	file            []byte
}

func (a *assembler) add(id cid.Cid, depth int) error {
	if a.blocks++; a.blocks > maxBlocks || depth > maxDepth || a.fetched > a.maxSize+maxLinkBytes {
		return errors.New("the file is cut into too many blocks")
	}
	block, err := a.checkedBlock(id)
	if err != nil {
		return err
	}
	a.fetched += len(block)
	n := node{kind: typeRaw, data: block}
	if id.Type() == cid.DagProtobuf {
		if n, err = parseNode(block); err != nil {
			return err
		}
	} else if id.Type() != cid.Raw {
		return errors.New("a block is neither raw nor UnixFS")
	}
	switch isRoot := depth == 0; {
	case isRoot && (n.kind == typeDirectory || n.kind == typeShardedDirectory):
		return errDirectory
	case isRoot && n.kind == typeSymlink: // Kubo hands over its target as if that were content.
		n.links = nil
	case n.kind != typeRaw && n.kind != typeFile:
		return errors.New("a block is not a part of a file")
	case len(n.links) > 0 && len(n.data) > 0:
		// No importer writes this and readers differ on it, so taking it could fork the network.
		return errors.New("a block has both links and content")
	}
	if a.file = append(a.file, n.data...); len(a.file) > a.maxSize {
		return errTooLarge
	}
	for _, link := range n.links {
		if err := a.add(link, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (a *assembler) checkedBlock(id cid.Cid) ([]byte, error) {
	hash, err := multihash.Decode(id.Hash())
	switch {
	case err != nil:
		return nil, fmt.Errorf("reading a CID: %w", err)
	case hash.Code == multihash.IDENTITY:
		return hash.Digest, nil
	case hash.Length < minDigestSize || hash.Code == multihash.MD5:
		return nil, errors.New("a CID's hash is too weak")
	}
	block, err := a.get(id)
	if err != nil {
		return nil, err
	}
	if sum, err := id.Prefix().Sum(block); err != nil || !sum.Equals(id) {
		return nil, errors.New("the gateway sends a block that does not match its CID")
	}
	return block, nil
}

type node struct {
	kind  uint64
	data  []byte
	links []cid.Cid
}

func parseNode(block []byte) (n node, err error) {
	const nodeData, nodeLink, linkHash, unixfsType, unixfsData = 1, 2, 1, 1, 2
	hasType := false
	err = eachField(block, func(number protowire.Number, _ uint64, message []byte) error {
		return eachField(message, func(inner protowire.Number, integer uint64, value []byte) error {
			switch {
			case number == nodeData && inner == unixfsType:
				n.kind, hasType = integer, true
			case number == nodeData && inner == unixfsData:
				n.data = value
			case number == nodeLink && inner == linkHash:
				link, err := cid.Cast(value)
				n.links = append(n.links, link)
				return err
			}
			return nil
		})
	})
	if err != nil || !hasType {
		return n, errors.New("a block is not valid UnixFS")
	}
	return n, nil
}

// eachField calls visit with each field of a protobuf message, as an integer or as bytes.
func eachField(message []byte, visit func(number protowire.Number, integer uint64, value []byte) error) error {
	for len(message) > 0 {
		number, kind, size := protowire.ConsumeField(message)
		if size < 0 {
			return protowire.ParseError(size)
		}
		_, _, tagSize := protowire.ConsumeTag(message)
		var integer uint64
		var value []byte
		switch kind {
		case protowire.VarintType:
			integer, _ = protowire.ConsumeVarint(message[tagSize:])
		case protowire.BytesType:
			value, _ = protowire.ConsumeBytes(message[tagSize:])
		default: // No field of another kind is needed.
		}
		if err := visit(number, integer, value); err != nil {
			return err
		}
		message = message[size:]
	}
	return nil
}
