package server

import (
	"context"
	"net/http"
	"time"

	"github.com/labstack/echo/v4"
	"golang.org/x/sync/semaphore"

	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

const (
	// maxSending bounds the bytes of the large answers that clients have not taken yet.
	maxSending = 32 << 20
	// longDID is the length above which a DID can spell out a large document.
	longDID = 2 << 10
	// maxUnfolding bounds the estimated bytes of the documents that are being made from long DIDs.
	maxUnfolding = 3 * diddoc.MaxSize
)

// largeAnswers bounds the memory that large answers take at each step. Ordinary answers pass it by.
type largeAnswers struct {
	unfolding, sending *semaphore.Weighted
	rendering          *concurrent.Budget
}

func newLargeAnswers() largeAnswers {
	return largeAnswers{semaphore.NewWeighted(maxUnfolding), semaphore.NewWeighted(maxSending), concurrent.NewBudget()}
}

// unfold waits until a DID of some length may be resolved. Its document can repeat it for each key in it, and so
// grows with the square of the length.
func (l largeAnswers) unfold(ctx context.Context, length int) (done func(), err error) {
	if length <= longDID {
		return func() {}, nil
	}
	const bytesPerRepeat = 24
	size := min(int64(length)*int64(length)/bytesPerRepeat, diddoc.MaxSize)
	if l.unfolding.Acquire(ctx, size) != nil {
		return nil, concurrent.Expired(ctx)
	}
	return func() { l.unfolding.Release(size) }, nil
}

// reserve claims memory for an answer until it has been sent. It does not wait, because what the answer is made
// from is in memory already.
func (l largeAnswers) reserve(c echo.Context, size int) (sent func(), err error) {
	if size <= concurrent.SmallSize {
		return func() {}, nil
	}
	reserved := int64(min(size, maxSending))
	if !l.sending.TryAcquire(reserved) {
		return func() {}, concurrent.ErrBusy
	}
	// The usual deadline also allows for the request and the work. A writer that has none keeps its server's.
	if connectionOf(c.Request().Context()) != nil {
		_ = http.NewResponseController(c.Response().Writer).SetWriteDeadline(time.Now().Add(transferTimeout))
	}
	return func() { l.sending.Release(reserved) }, nil
}

// send is for an answer whose size is known only once it has been written.
func (l largeAnswers) send(c echo.Context, status int, mediaType string, body []byte) error {
	sent, err := l.reserve(c, cap(body))
	if err != nil {
		return err
	}
	defer sent()
	return send(c, status, mediaType, body)
}
