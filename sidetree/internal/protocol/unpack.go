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

// unpack decompresses a file whose compressed size may not pass maxSize.
func (l Limits) unpack(file File, maxSize int) ([]byte, error) {
	if file.Fault != "" {
		return nil, errors.New(file.Fault)
	}
	if len(file.Data) > maxSize || file.LargerThan >= maxSize {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", maxSize)
	}
	return gunzip(file.Data, maxSize*l.DecompressionFactor)
}

// unpackSmall decompresses a file unless it is larger than [SmallFileSize], packed or unpacked.
func unpackSmall(file File) (text []byte, isSmall bool, err error) {
	if file.Fault != "" {
		return nil, true, errors.New(file.Fault)
	}
	if len(file.Data) > SmallFileSize || file.LargerThan > 0 || statedSize(file.Data) > SmallFileSize {
		return nil, false, nil
	}
	text, err = gunzip(file.Data, SmallFileSize)
	_, isLarge := errors.AsType[unpacksPastError](err)
	return text, !isLarge, err
}

type unpacksPastError int

func (e unpacksPastError) Error() string {
	return fmt.Sprintf("it unpacks to more than %d bytes", int(e))
}

// statedSize returns the size with which a gzip file ends. It is that of the last member only, and may be false.
func statedSize(data []byte) int64 {
	if len(data) < 4 {
		return 0
	}
	return int64(binary.LittleEndian.Uint32(data[len(data)-4:]))
}

// gunzip joins gzip members, and takes a zero byte after one for the end of the file, as ION's nodes do.
func gunzip(data []byte, limit int) ([]byte, error) {
	text := make([]byte, 0, min(statedSize(data), int64(limit))+1)
	var rest bytes.Reader
	inflater := flate.NewReader(&rest)
	for {
		body, err := skipGzipHeader(data)
		if err != nil {
			return nil, fmt.Errorf("it is not gzip: %w", err)
		}
		rest.Reset(body)
		start := len(text)
		//nolint:forcetypeassert // NewReader says so.
		if err = inflater.(flate.Resetter).Reset(&rest, nil); err == nil {
			text, err = appendUpTo(text, inflater, limit+1)
		}
		if len(text) > limit {
			return nil, unpacksPastError(limit)
		}
		if err == nil {
			data, err = skipGzipTrailer(body[len(body)-rest.Len():], text[start:])
		}
		if err != nil {
			return nil, fmt.Errorf("its gzip data is damaged: %w", err)
		}
		if len(data) == 0 || data[0] == 0 {
			return text, nil
		}
	}
}

// appendUpTo reads until source ends or text has the given size. If text is full it grows to that size at once,
// since growing by steps would leave several times as much garbage.
func appendUpTo(text []byte, source io.Reader, size int) ([]byte, error) {
	for len(text) < size {
		if len(text) == cap(text) {
			text = append(make([]byte, 0, size), text...)
		}
		n, err := source.Read(text[len(text):cap(text)])
		if text = text[:len(text)+n]; err == io.EOF {
			break
		} else if err != nil {
			return text, err
		}
	}
	return text, nil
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
