package store

import (
	"context"
	"sync"
	"time"

	"github.com/didresolver/didresolver/internal/concurrent"
)

const (
	// maxBehind bounds the bytes that wait to be written behind.
	maxBehind = 32 << 20
	// behindTimeout bounds the wait for another writer, and closeTimeout what [Store.Close] waits for all that is left.
	behindTimeout = time.Minute
	closeTimeout  = time.Second
	// unwritablePause is for how long changes are dropped untried after the disk has refused one.
	unwritablePause = 10 * time.Second
)

// A writeQueue runs writes that nobody waits for, one at a time.
type writeQueue struct {
	mu       sync.Mutex // Guards the rest.
	waiting  []queuedWrite
	size     int
	isClosed bool
	// refusedAt is when the disk last refused a change.
	refusedAt time.Time
	// stop and done belong to the goroutine that works through the queue, and are nil while none does.
	stop context.CancelFunc
	done chan struct{}
}

type queuedWrite struct {
	size   int
	change func(context.Context, *Tx) error
}

// WriteBehind runs change in the background, if it can. It is for derived data, which an answer must neither wait
// for nor fail for: on a read-only or full disk, or with too much waiting already, the change is dropped.
// Size is about the bytes that change keeps in memory.
func (s *Store) WriteBehind(size int, change func(context.Context, *Tx) error) {
	q := &s.behind
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.isClosed || time.Since(q.refusedAt) < unwritablePause || q.size > 0 && q.size+size > maxBehind {
		return
	}
	if q.waiting, q.size = append(q.waiting, queuedWrite{size, change}), q.size+size; q.done == nil {
		ctx, stop := context.WithCancel(context.Background()) // The writes outlive the request that asked for them.
		q.stop, q.done = stop, make(chan struct{})
		go s.writeQueued(ctx)
	}
}

func (s *Store) writeQueued(ctx context.Context) {
	for q := &s.behind; ; {
		q.mu.Lock()
		if len(q.waiting) == 0 {
			q.stop()
			close(q.done)
			q.waiting, q.stop, q.done = nil, nil, nil
			q.mu.Unlock()
			return
		}
		next := q.waiting[0]
		q.waiting[0], q.waiting = queuedWrite{}, q.waiting[1:]
		q.mu.Unlock()

		limited, cancel := context.WithTimeout(ctx, behindTimeout)
		// A change only saves later work, so its failure is of no concern, and must not end the process.
		err := concurrent.Contained(func() error {
			return s.Write(limited, func(tx *Tx) error { return next.change(limited, tx) })
		})
		cancel()
		q.mu.Lock()
		if q.size -= next.size; isUnwritable(err) {
			q.waiting, q.size, q.refusedAt = nil, 0, time.Now()
		}
		q.mu.Unlock()
	}
}

// Flush waits for all that [Store.WriteBehind] has been given, or until ctx ends.
func (s *Store) Flush(ctx context.Context) {
	s.behind.mu.Lock()
	done := s.behind.done
	s.behind.mu.Unlock()
	if done != nil {
		select {
		case <-done:
		case <-ctx.Done():
		}
	}
}

// closeQueue gives what is waiting a moment, so that a short-lived command also leaves its results behind.
func (s *Store) closeQueue() {
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	s.Flush(ctx)
	s.behind.mu.Lock()
	if s.behind.isClosed = true; s.behind.stop != nil {
		s.behind.stop()
	}
	s.behind.mu.Unlock()
	s.Flush(context.Background())
}
