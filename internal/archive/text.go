package archive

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

// asUTF8 undoes compression and the encodings that editors and shells save in.
func asUTF8(source io.Reader) (io.Reader, error) {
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
	// An archive begins with an ASCII character, so even without a byte-order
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
		return nil, nil, fmt.Errorf("reading the archive: %w", err)
	}
	return buffered, head, nil
}

// lineReader splits text at LF, CRLF or CR. Unlike a bufio.Scanner it does not
// search a long line again after each read, nor pass off the last bytes before a
// read error as a line.
type lineReader struct {
	text    *bufio.Reader
	line    []byte
	afterCR bool
}

// next returns a line that is valid until the next call, or io.EOF.
func (r *lineReader) next() ([]byte, error) {
	r.line = r.line[:0]
	for {
		if _, err := r.text.Peek(1); err != nil {
			if errors.Is(err, io.EOF) && len(r.line) > 0 {
				return r.line, nil
			}
			return nil, err
		}
		// Neither Peek nor Discard can fail on bytes that are buffered.
		chunk, _ := r.text.Peek(r.text.Buffered())
		endsCRLF := r.afterCR && chunk[0] == '\n'
		r.afterCR = false
		if endsCRLF {
			_, _ = r.text.Discard(1)
			continue
		}
		part, _, _ := bytes.Cut(chunk, []byte{'\n'})
		part, _, r.afterCR = bytes.Cut(part, []byte{'\r'})
		if len(r.line)+len(part) > MaxLineSize {
			return nil, fmt.Errorf("the line is longer than %d MiB", MaxLineSize>>20)
		}
		r.line = append(r.line, part...)
		_, _ = r.text.Discard(min(len(part)+1, len(chunk)))
		if len(part) < len(chunk) {
			return r.line, nil
		}
	}
}
