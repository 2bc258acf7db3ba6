package protocol_test

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

func TestGzipIsReadAsZlibReadsIt(t *testing.T) {
	const checksum, extra, name, comment = 0x02, 0x04, 0x08, 0x10
	long := strings.Repeat("n", 70_000) + "\x00"
	header := func(flags byte, fields string) damage {
		return packed(st.CoreIndex, func(text []byte) []byte { return st.GzipWith(flags, fields, text) })
	}
	changed := func(change func(member []byte) []byte) damage {
		return packed(st.CoreIndex, func(text []byte) []byte { return change(st.Gzip(text)) })
	}
	tail := func(tail []byte) damage { return changed(func(m []byte) []byte { return append(m, tail...) }) }
	flipped := func(fromEnd int) damage {
		return changed(func(m []byte) []byte { m[len(m)-fromEnd] ^= 1; return m })
	}
	sum := crc32.ChecksumIEEE(st.GzipWith(name|checksum, long, nil)[:10+len(long)])
	runBatchCases(t, []batchCase{
		{"long name", header(name, long), intact, ""},
		{"every field", header(extra|name|comment, "\x02\x00\x00\x00"+long+long), intact, ""},
		{"header checksum", header(name|checksum, long+string(binary.LittleEndian.AppendUint32(nil, sum)[:2])), intact, ""},
		{"wrong header checksum", header(name|checksum, long+"no"), unread, ""},
		{"extra field past the end", header(extra, "\xff\xff"), unread, ""},
		{"flag 5", header(0x20, ""), unread, ""},
		{"flag 6", header(0x40, ""), unread, ""},
		{"flag 7", header(0x80, ""), unread, ""},
		{"long comment in a later member", tail(st.GzipWith(comment, long, nil)), intact, ""},
		{"reserved flag in a later member", tail(st.GzipWith(0x20, "", nil)), unread, ""},
		{"name without an end", tail(st.GzipWith(name, "name", nil)[:14]), unread, ""},
		{"anything after a zero", tail([]byte("\x00tail")), intact, ""},
		{"half a magic number", tail([]byte{0x1f}), unread, ""},
		{"wrong checksum", flipped(8), unread, ""},
		{"wrong size", flipped(4), unread, ""},
		{"short trailer", changed(func(m []byte) []byte { return m[:len(m)-1] }), unread, ""},
	})
}

func TestPaddedMultihashIsWellFormedOnlyOnION(t *testing.T) {
	padded := func(number byte, size int) []byte {
		return slices.Concat([]byte{number | 0x80}, bytes.Repeat([]byte{0x80}, size-2), []byte{0})
	}
	revealing := func(code, length []byte) damage {
		hash := st.Encode(slices.Concat(code, length, make([]byte, 32)))
		return member(st.CoreIndex, "operations recover 0", "revealValue", hash)
	}
	code, length := []byte{0x12}, []byte{32}
	runBatchCases(t, []batchCase{
		{"plain", revealing(code, length), intact, ""},
		{"code", revealing(padded(0x12, 2), length), intact, unread},
		{"length", revealing(code, padded(32, 10)), intact, ""},
		{"long length", revealing(code, padded(32, 11)), intact, unread},
		{"both at their longest", revealing(padded(0x12, 147), padded(32, 147)), intact, unread},
		{"code too long", revealing(padded(0x12, 148), length), unread, ""},
		{"length too long", revealing(code, padded(32, 148)), unread, ""},
		{"another code", revealing(padded(0x13, 2), length), unread, ""},
		{"a code that would wrap round", revealing(append(padded(0x12, 12)[:11], 1), length), unread, ""},
	})
}

func FuzzGzip(f *testing.F) {
	f.Add(st.GzipWith(0x1C, "\x01\x00xname\x00comment\x00", []byte("{}")))
	f.Add(slices.Concat(st.Gzip([]byte("{")), st.Gzip([]byte("}")), []byte{0}))
	f.Fuzz(func(t *testing.T, data []byte) {
		checkBatch(t, protocol.Anchor{AnchorString: "1.core"}, func(uri string, _ int) (protocol.File, bool) {
			return protocol.File{URI: uri, Data: data}, true
		})
	})
}
