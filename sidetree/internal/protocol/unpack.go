package protocol

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"github.com/didresolver/didresolver/internal/evidence"
)

// unpack decompresses a file whose compressed size may not pass maxSize. As on
// ION's nodes, gzip members are joined, and a zero byte after one ends the file.
func unpack(file evidence.SidetreeFile, maxSize int) ([]byte, error) {
	data := file.Data
	if file.Fault != "" {
		return nil, errors.New(file.Fault)
	}
	if len(data) > maxSize || file.LargerThan >= maxSize {
		return nil, fmt.Errorf("it is larger than the limit of %d bytes", maxSize)
	}
	limit := maxSize * DecompressionFactor
	rest := bytes.NewReader(data)
	var member gzip.Reader
	var text bytes.Buffer
	text.Grow(min(4*len(data), limit) + bytes.MinRead) // That is about how well they compress.
	for {
		if err := member.Reset(rest); err != nil {
			return nil, fmt.Errorf("it is not gzip: %w", err)
		}
		member.Multistream(false)
		if _, err := text.ReadFrom(io.LimitReader(&member, int64(limit+1-text.Len()))); err != nil {
			return nil, fmt.Errorf("its gzip data is damaged: %w", err)
		}
		if text.Len() > limit {
			return nil, fmt.Errorf("it unpacks to more than %d bytes", limit)
		}
		if rest.Len() == 0 || data[len(data)-rest.Len()] == 0 {
			return text.Bytes(), nil
		}
	}
}
