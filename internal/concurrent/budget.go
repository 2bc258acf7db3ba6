package concurrent

import (
	"context"

	"golang.org/x/sync/semaphore"

	"github.com/didresolver/didresolver/did"
)

const (
	// SmallSize is the size, in bytes, up to which a text needs no [Budget]. Ordinary documents are far below it.
	SmallSize = 64 << 10
	// maxAdmitted bounds the bytes of the texts that are worked on or wait, and maxWorking those that are worked on.
	maxAdmitted, maxWorking = 24 << 20, 2 << 20
)

// ErrBusy is the failure of a request for which the resolver has no memory to spare just now.
var ErrBusy = did.ErrUnavailable.Withf("the resolver has too many large answers in progress")

// A Budget admits work on large texts. Parsed, a text takes many times its size, so few are worked on at once.
// One that waits is in memory already, so those that wait are bounded too.
type Budget struct {
	admitted, working *semaphore.Weighted
}

// NewBudget returns a budget that is not in use.
func NewBudget() *Budget {
	return &Budget{semaphore.NewWeighted(maxAdmitted), semaphore.NewWeighted(maxWorking)}
}

// Enter waits until a text of size bytes may be worked on, or fails at once with [ErrBusy]. Unless it fails, the
// caller must call leave.
func (b *Budget) Enter(ctx context.Context, size int) (leave func(), err error) {
	return b.EnterToGrow(ctx, size, size)
}

// EnterToGrow is [Budget.Enter] for work that can make the text larger. Only its present size counts while it waits.
func (b *Budget) EnterToGrow(ctx context.Context, size, grown int) (leave func(), err error) {
	if grown <= SmallSize {
		return func() {}, nil
	}
	admitted, working := int64(min(size, maxAdmitted)), int64(min(grown, maxWorking))
	if !b.admitted.TryAcquire(admitted) {
		return nil, ErrBusy
	}
	if b.working.Acquire(ctx, working) != nil {
		b.admitted.Release(admitted)
		return nil, Expired(ctx)
	}
	return func() { b.working.Release(working); b.admitted.Release(admitted) }, nil
}
