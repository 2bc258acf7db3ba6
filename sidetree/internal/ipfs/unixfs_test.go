package ipfs

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/ipfs/go-cid"
	"github.com/multiformats/go-multihash"
	"google.golang.org/protobuf/encoding/protowire"
)

func cidOf(codec, hash uint64, length int, block []byte) cid.Cid {
	id, err := cid.Prefix{Version: 1, Codec: codec, MhType: hash, MhLength: length}.Sum(block)
	if err != nil {
		panic(err)
	}
	return id
}

func rawCID(data []byte) cid.Cid { return cidOf(cid.Raw, multihash.SHA2_256, -1, data) }

func field(number protowire.Number, value []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(nil, number, protowire.BytesType), value)
}

func encodeNode(kind byte, data string, links ...cid.Cid) (block []byte) {
	for _, link := range links {
		block = append(block, field(2, field(1, link.Bytes()))...)
	}
	return append(block, field(1, append([]byte{0x08, kind}, field(2, []byte(data))...))...)
}

type blocks map[cid.Cid][]byte

func (b blocks) put(id cid.Cid, block []byte) cid.Cid {
	b[id] = block
	return id
}

func (b blocks) raw(data string) cid.Cid { return b.put(rawCID([]byte(data)), []byte(data)) }

func (b blocks) encoded(block []byte) cid.Cid {
	return b.put(cidOf(cid.DagProtobuf, multihash.SHA2_256, -1, block), block)
}

func (b blocks) node(kind byte, data string, links ...cid.Cid) cid.Cid {
	return b.encoded(encodeNode(kind, data, links...))
}

func (b blocks) get(id cid.Cid) ([]byte, error) {
	if block, ok := b[id]; ok {
		return block, nil
	}
	return nil, errNotFound
}

func TestAssemble(t *testing.T) {
	b := blocks{}
	one, two := b.raw("one"), b.node(typeFile, "two")
	for want, root := range map[string]cid.Cid{
		"":           b.node(typeFile, ""),
		"one":        one,
		"twoonetwo":  b.node(typeFile, "", b.node(typeFile, "", two, one), two),
		"onethree":   b.node(typeFile, "", one, b.node(typeRaw, "three")),
		"inline":     cidOf(cid.Raw, multihash.IDENTITY, -1, []byte("inline")),
		"the/target": b.node(typeSymlink, "the/target"),
	} {
		if got, err := assemble(root, len(want), b.get); err != nil || string(got) != want {
			t.Errorf("%q: got %q, %v", want, got, err)
		}
		if _, err := assemble(root, len(want)-1, b.get); !errors.Is(err, errTooLarge) {
			t.Errorf("%q, with a smaller limit: got %v", want, err)
		}
	}
}

func TestAssembleRefuses(t *testing.T) {
	b := blocks{}
	one := b.raw("one")
	deep, wide := one, b.raw("")
	for range maxDepth + 1 {
		deep = b.node(typeFile, "", deep)
	}
	for range 5 {
		wide = b.node(typeFile, "", slices.Repeat([]cid.Cid{wide}, 100)...)
	}
	for name, test := range map[string]struct {
		root    cid.Cid
		want    string
		isFinal bool
	}{
		"a directory":         {b.node(typeDirectory, "", one), "directory", true},
		"a sharded directory": {b.node(typeShardedDirectory, ""), "directory", true},
		"a directory inside":  {b.node(typeFile, "", b.node(typeDirectory, "")), "not a part of a file", false},
		"a missing leaf":      {b.node(typeFile, "", one, rawCID([]byte("gone"))), "does not have", false},
		"a forged leaf":       {b.node(typeFile, "", b.put(rawCID([]byte("true")), []byte(strings.Repeat("false", 99)))), "does not match", false},
		"a forged directory":  {b.put(cidOf(cid.DagProtobuf, multihash.SHA2_256, -1, nil), encodeNode(typeDirectory, "")), "does not match", false},
		"a short hash":        {b.put(cidOf(cid.Raw, multihash.SHA2_256, 8, nil), nil), "too weak", false},
		"another codec":       {b.put(cidOf(cid.DagCBOR, multihash.SHA2_256, -1, nil), nil), "neither raw nor UnixFS", false},
		"links and content":   {b.node(typeFile, "text", one), "both", false},
		"no protobuf":         {b.encoded([]byte{0xFF}), "not valid UnixFS", false},
		"a link to no CID":    {b.encoded(append(field(2, field(1, []byte{9})), encodeNode(typeFile, "")...)), "not valid UnixFS", false},
		"too deep":            {deep, "too many blocks", false},
		"empty without end":   {wide, "too many blocks", false},
	} {
		_, err := assemble(test.root, 100, b.get)
		if err == nil || !strings.Contains(err.Error(), test.want) || (errors.Is(err, errDirectory) || errors.Is(err, errTooLarge)) != test.isFinal {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func FuzzAssemble(f *testing.F) {
	leaf := []byte("leaf")
	f.Add(encodeNode(typeFile, "text"))
	f.Add(encodeNode(typeFile, "", rawCID(leaf), cidOf(cid.DagProtobuf, multihash.IDENTITY, -1, encodeNode(typeRaw, "x"))))
	f.Fuzz(func(t *testing.T, block []byte) {
		const maxSize = 64
		root := cidOf(cid.DagProtobuf, multihash.SHA2_256, -1, block)
		file, err := assemble(root, maxSize, func(id cid.Cid) ([]byte, error) {
			if id == root {
				return block, nil
			}
			return leaf, nil
		})
		if len(file) > maxSize || err != nil && file != nil {
			t.Errorf("got %d bytes, %v", len(file), err)
		}
	})
}
