package observer

import (
	"context"

	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/sidetree/internal/db"
)

// A Commit runs a change in a write transaction, which commits only while this process holds the lease.
type Commit = func(ctx context.Context, change func(*db.Tx) error) error

// A Writer anchors batches on the ledger. Only the leader runs it, so of several replicas exactly one pays.
type Writer interface {
	// Step does what is due. It is called after each change to the store, and at each poll.
	Step(ctx context.Context, commit Commit) (hasMore bool, err error)
}

func (l *leader) write(ctx context.Context) {
	if l.Writer == nil {
		return
	}
	failures := failureLog{log: l.Log, subject: "anchoring"}
	for {
		var hasMore bool
		err := concurrent.Contained(func() (err error) {
			hasMore, err = l.Writer.Step(ctx, l.commitQuietly)
			return err
		})
		failures.note(ctx, err)
		woken := l.changed
		if err != nil { // A scan that commits without a break must not have a failing node asked as often.
			hasMore, woken = false, nil
		}
		if ctx.Err() != nil || !hasMore && !pause(ctx, l.Poll, woken) {
			return
		}
	}
}
