package ipfs

import (
	"errors"
	"io"
	"net/http"
	"strconv"
)

// checkedBody returns a body that fails if it ends before the size in Kubo's X-Content-Length header, or before
// the requested length if that is less. Kubo reports a failure in mid-stream in a trailer, which a proxy may drop.
func checkedBody(response *http.Response, asked string) io.ReadCloser {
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
