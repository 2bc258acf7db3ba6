package ipfs

import (
	"errors"
	"io"
	"net/http"
	"strconv"
)

// announcedBody fails if a body ends before the size that Kubo announced for it, or
// the length asked for if that is less. A proxy may drop the trailer that tells of an error.
func announcedBody(response *http.Response, asked string) io.ReadCloser {
	size, err := strconv.ParseInt(response.Header.Get("X-Content-Length"), 10, 64)
	if err != nil {
		return response.Body
	}
	if limit, err := strconv.ParseInt(asked, 10, 64); err == nil {
		size = min(size, limit)
	}
	return &sizedBody{response.Body, size}
}

type sizedBody struct {
	io.ReadCloser
	left int64
}

func (b *sizedBody) Read(into []byte) (int, error) {
	n, err := b.ReadCloser.Read(into)
	if b.left -= int64(n); errors.Is(err, io.EOF) && b.left > 0 {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}
