package factomd

import (
	"context"
	"errors"
	"time"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

// ErrTipHidden means that the node's newest block cannot be asked for, as behind a proxy that allows only the
// calls that read a chain.
var ErrTipHidden = errors.New("the node does not take the calls directory-block-head and directory-block")

// A tip is a node's newest directory block.
type tip struct {
	keyMR evidence.Hash
	time  time.Time
}

// IsCatchingUp reports whether the node knows of blocks that it has not saved. A node that is cut off from its
// network knows of none, so false does not mean that it is current.
func (c *Client) IsCatchingUp(ctx context.Context) (bool, error) {
	result, err := call[struct{ DirectoryBlockHeight, LeaderHeight int64 }](ctx, c, "heights", nil, maxSmallReply)
	if errors.Is(err, errUnknownMethod) { // A proxy may let only the calls for chains through.
		return false, nil
	}
	// A current node can trail by two: the network is building one block, and the one before is still being
	// saved.
	return result.LeaderHeight > result.DirectoryBlockHeight+2, err
}

// TipTime returns when the newest directory block that the node has saved began.
func (c *Client) TipTime(ctx context.Context) (time.Time, error) {
	fail := func(err error) (time.Time, error) {
		if errors.Is(err, errUnknownMethod) {
			err = ErrTipHidden
		}
		return time.Time{}, err
	}
	head, err := call[struct{ KeyMR evidence.Hash }](ctx, c, "directory-block-head", nil, maxSmallReply)
	if err != nil {
		return fail(err)
	}
	if known := c.tip.Load(); known != nil && known.keyMR == head.KeyMR {
		return known.time, nil
	}
	// This timestamp is in seconds, unlike that of dblock-by-height.
	block, err := call[struct{ Header struct{ Timestamp uint32 } }](
		ctx, c, "directory-block", map[string]string{"keymr": head.KeyMR.String()}, maxBlockReply)
	if err != nil {
		return fail(err)
	}
	if block.Header.Timestamp == 0 {
		return fail(errors.New("the node's newest block has no time"))
	}
	began := time.Unix(int64(block.Header.Timestamp), 0).UTC()
	c.tip.Store(&tip{head.KeyMR, began})
	return began, nil
}
