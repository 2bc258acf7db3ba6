// Package textfile reads text that may be gzipped, in UTF-16 or UTF-32, or begin with a byte-order mark.
package textfile

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const readSize = 64 << 10

// AsUTF8 undoes compression and the encodings that editors and shells save in.
func AsUTF8(source io.Reader) (io.Reader, error) {
	buffered, head, err := peek(source)
	if err != nil {
		return nil, err
	}
	if bytes.HasPrefix(head, []byte{0x1F, 0x8B}) {
		unpacked, err := gzip.NewReader(buffered)
		if err != nil {
			return nil, fmt.Errorf("reading the gzip header: %w", err)
		}
		if buffered, head, err = peek(unpacked); err != nil {
			return nil, err
		}
	}
	// Each of our formats begins with an ASCII character, so even without a byte-order
	// mark the place of its zero byte gives UTF-16 away.
	switch {
	case bytes.Equal(head, []byte{0xFF, 0xFE, 0, 0}):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM).NewDecoder().Reader(buffered), nil
	case bytes.Equal(head, []byte{0, 0, 0xFE, 0xFF}):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM).NewDecoder().Reader(buffered), nil
	case bytes.HasPrefix(head, []byte{0xFF, 0xFE}), bytes.IndexByte(head, 0) == 1:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder().Reader(buffered), nil
	case bytes.HasPrefix(head, []byte{0xFE, 0xFF}), bytes.IndexByte(head, 0) == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(buffered), nil
	default:
		return buffered, nil
	}
}

func peek(source io.Reader) (*bufio.Reader, []byte, error) {
	buffered := bufio.NewReaderSize(source, readSize)
	head, err := buffered.Peek(4)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, nil, fmt.Errorf("reading the file: %w", err)
	}
	return buffered, head, nil
}

// ReadAll returns a whole file as UTF-8, without its byte-order mark.
func ReadAll(source io.Reader, limit int64) ([]byte, error) {
	decoded, err := AsUTF8(source)
	if err != nil {
		return nil, err
	}
	text, err := io.ReadAll(io.LimitReader(decoded, limit+1))
	if err != nil {
		return nil, fmt.Errorf("reading the file: %w", err)
	}
	if int64(len(text)) > limit {
		return nil, fmt.Errorf("%w of %d bytes", ErrTooLarge, limit)
	}
	return bytes.TrimPrefix(text, []byte("\uFEFF")), nil
}

// ErrTooLarge marks a text that [ReadAll] stopped reading.
var ErrTooLarge = errors.New("larger than the limit")
