package archive

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

const readSize = 64 << 10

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
		if size := len(r.line) + len(part); size > cap(r.line) && size > longLineSize {
			// The small steps of append would leave four times the line as garbage.
			r.line = append(make([]byte, 0, min(8*size, MaxLineSize)), r.line...)
		}
		r.line = append(r.line, part...)
		_, _ = r.text.Discard(min(len(part)+1, len(chunk)))
		if len(part) < len(chunk) {
			return r.line, nil
		}
	}
}
