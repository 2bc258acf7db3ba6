// Package queue is the batch writer's side of the store: it takes in operations durably, and cuts batches of them.
package queue

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/sidetree/internal/db"
)

// commitTimeout ends a wait for the store, which an import can hold for long.
const commitTimeout = 30 * time.Second

// A Queue commits together the operations that arrive during the commit before, since one sync of the disk takes
// as long as many inserts. It is safe for concurrent use.
type Queue struct {
	store   *db.Store
	limit   int
	running sync.WaitGroup

	mu           sync.Mutex // Guards the rest.
	waiting      []*entry
	isCommitting bool
}

type entry struct {
	submission db.Submission
	// done is closed once the rest is set.
	done      chan struct{}
	admission db.Admission
	err       error
}

// New returns a queue that holds at most limit operations which are not anchored.
func New(store *db.Store, limit int) *Queue { return &Queue{store: store, limit: limit} }

// Add returns when the operation is durable or refused. If ctx ends first, it may be queued all the same.
func (q *Queue) Add(ctx context.Context, submission db.Submission) (db.Admission, error) {
	e := &entry{submission: submission, done: make(chan struct{})}
	q.mu.Lock()
	if q.waiting = append(q.waiting, e); !q.isCommitting {
		q.isCommitting = true
		// The commits serve other callers too, so they must outlast this one.
		detached := context.WithoutCancel(ctx)
		q.running.Go(func() { q.commitAll(detached) })
	}
	q.mu.Unlock()
	select {
	case <-e.done:
		return e.admission, e.err
	case <-ctx.Done():
		q.mu.Lock()
		defer q.mu.Unlock()
		q.waiting = slices.DeleteFunc(q.waiting, func(other *entry) bool { return other == e })
		return 0, fmt.Errorf("waiting to write to the store: %w", ctx.Err())
	}
}

func (q *Queue) commitAll(ctx context.Context) {
	for {
		q.mu.Lock()
		group := q.waiting
		q.waiting, q.isCommitting = nil, len(group) > 0
		q.mu.Unlock()
		if len(group) == 0 {
			return
		}
		admissions, err := q.commit(ctx, group)
		for i, e := range group {
			if e.err = err; err == nil {
				e.admission = admissions[i]
			}
			close(e.done)
		}
	}
}

func (q *Queue) commit(ctx context.Context, group []*entry) (admissions []db.Admission, err error) {
	ctx, cancel := context.WithTimeout(ctx, commitTimeout)
	defer cancel()
	submissions := make([]db.Submission, len(group))
	for i, e := range group {
		submissions[i] = e.submission
	}
	err = concurrent.Contained(func() error {
		return q.store.Write(ctx, func(tx *db.Tx) (err error) {
			admissions, err = tx.Enqueue(ctx, submissions, q.limit)
			return err
		})
	})
	return admissions, err
}

// Close waits for the last commit.
func (q *Queue) Close() { q.running.Wait() }
