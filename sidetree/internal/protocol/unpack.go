package protocol

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

// unpack decompresses a file whose compressed size may not pass maxSize. As on
// ION's nodes, gzip members are joined, and a zero byte after one ends the file.
func unpack(file File, maxSize int) ([]byte, error) {
	data := file.Data
	if file.Fault != "" {
		return nil, errors.New(file.Fault)
	}
	if len(data) > maxSize || file.LargerThan >= maxSize {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", maxSize)
	}
	limit := maxSize * DecompressionFactor
	var text bytes.Buffer
	if len(data) >= 4 { // A gzip file ends with its size, which is untrusted and only sizes the buffer.
		stated := int64(binary.LittleEndian.Uint32(data[len(data)-4:]))
		text.Grow(int(min(stated, 10*int64(len(data)), int64(limit))) + bytes.MinRead)
	}
	var rest bytes.Reader
	inflater := flate.NewReader(&rest)
	for {
		body, err := skipGzipHeader(data)
		if err != nil {
			return nil, fmt.Errorf("it is not gzip: %w", err)
		}
		rest.Reset(body)
		start := text.Len()
		if err = inflater.(flate.Resetter).Reset(&rest, nil); err == nil { //nolint:forcetypeassert // NewReader says so.
			_, err = text.ReadFrom(io.LimitReader(inflater, int64(limit+1-start)))
		}
		if text.Len() > limit {
			return nil, fmt.Errorf("it unpacks to more than %d bytes", limit)
		}
		if err == nil {
			data, err = skipGzipTrailer(body[len(body)-rest.Len():], text.Bytes()[start:])
		}
		if err != nil {
			return nil, fmt.Errorf("its gzip data is damaged: %w", err)
		}
		if len(data) == 0 || data[0] == 0 {
			return text.Bytes(), nil
		}
	}
}

// The flags of a gzip member (RFC 1952, section 2.3.1).
const (
	gzipHeaderCRC = 0x02
	gzipExtra     = 0x04
	gzipName      = 0x08
	gzipComment   = 0x10
	gzipReserved  = 0xE0
)

// skipGzipHeader reads a member's header as zlib does. Package compress/gzip will not
// do: it refuses a name or comment of 512 bytes or more, and ignores reserved flags.
func skipGzipHeader(member []byte) (rest []byte, err error) {
	const magic, fixedSize = "\x1f\x8b\x08", 10
	if len(member) < fixedSize || string(member[:len(magic)]) != magic {
		return nil, errors.New("a member has no header")
	}
	flags, rest := member[len(magic)], member[fixedSize:]
	if flags&gzipReserved != 0 {
		return nil, errors.New("a header sets a reserved flag")
	}
	if flags&gzipExtra != 0 {
		if len(rest) < 2 || len(rest)-2 < int(binary.LittleEndian.Uint16(rest)) {
			return nil, errors.New("a header's extra field is cut short")
		}
		rest = rest[2+int(binary.LittleEndian.Uint16(rest)):]
	}
	for _, field := range []byte{gzipName, gzipComment} {
		if flags&field == 0 {
			continue
		}
		var ends bool
		if _, rest, ends = bytes.Cut(rest, []byte{0}); !ends {
			return nil, errors.New("a header's name or comment has no end")
		}
	}
	if flags&gzipHeaderCRC != 0 {
		header := member[:len(member)-len(rest)]
		if len(rest) < 2 || uint32(binary.LittleEndian.Uint16(rest)) != crc32.ChecksumIEEE(header)&0xFFFF {
			return nil, errors.New("a header's checksum is wrong")
		}
		rest = rest[2:]
	}
	return rest, nil
}

// skipGzipTrailer checks the checksum and the size that end a member against its text.
func skipGzipTrailer(trailer, text []byte) (rest []byte, err error) {
	switch {
	case len(trailer) < 8:
		return nil, io.ErrUnexpectedEOF
	case binary.LittleEndian.Uint32(trailer) != crc32.ChecksumIEEE(text):
		return nil, errors.New("a member's checksum is wrong")
	case int64(binary.LittleEndian.Uint32(trailer[4:])) != int64(len(text)):
		return nil, errors.New("a member's size is wrong")
	}
	return trailer[8:], nil
}
