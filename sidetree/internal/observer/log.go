package observer

import (
	"context"
	"log/slog"
	"math"
	"time"
)

const (
	failureLogInterval = time.Minute
	progressInterval   = 10 * time.Second
)

// A failureLog logs a failure that is retried every few seconds: when it begins, once a minute, and when it ends.
type failureLog struct {
	log      *slog.Logger
	subject  string
	loggedAt time.Time
}

func (c *failureLog) note(ctx context.Context, err error) {
	switch {
	case ctx.Err() != nil:
	case err != nil && time.Since(c.loggedAt) > failureLogInterval:
		c.loggedAt = time.Now()
		c.log.ErrorContext(ctx, "failing, and trying again", "what", c.subject, "cause", err)
	case err == nil && !c.loggedAt.IsZero():
		c.loggedAt = time.Time{}
		c.log.InfoContext(ctx, "working again", "what", c.subject)
	}
}

// progress logs the height and speed of a scan that is catching up.
type progress struct {
	log *slog.Logger
	// since is when the blocks began to be counted.
	since     time.Time
	blocks    int
	isCurrent bool
}

func (p *progress) scanned(ctx context.Context, blocks int, height, tip int64) {
	p.blocks += blocks
	elapsed := time.Since(p.since)
	switch {
	case height >= tip && (!p.isCurrent || blocks > 0):
		p.log.InfoContext(ctx, "scanned up to the node's last block", "height", height)
	case height < tip && elapsed >= progressInterval:
		rate := float64(p.blocks) / elapsed.Seconds()
		p.log.InfoContext(ctx, "scanning", "height", height, "tip", tip, "blocks_per_second", math.Round(10*rate)/10,
			"remaining", (time.Duration(float64(tip-height)/rate) * time.Second).String())
	case height < tip:
		return
	}
	p.since, p.blocks, p.isCurrent = time.Now(), 0, height >= tip
}
