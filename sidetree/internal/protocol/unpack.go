package protocol

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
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
	if len(data) >= 4 { // A gzip file ends with its size, which is believed only so far.
		stated := int64(binary.LittleEndian.Uint32(data[len(data)-4:]))
		text.Grow(int(min(stated, 10*int64(len(data)), int64(limit))) + bytes.MinRead)
	}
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
