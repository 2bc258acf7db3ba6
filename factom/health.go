package factom

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/didresolver/didresolver/factom/internal/factomd"
	"github.com/didresolver/didresolver/factom/internal/wire"
)

const (
	// tipMaxAge is twelve blocks. A node whose newest block is older is behind.
	tipMaxAge = 2 * time.Hour
	// watchInterval is how often a node is checked while no DID is asked for.
	watchInterval = time.Minute

	frozenSetting = "DIDRESOLVER_FACTOM_FROZEN"
)

// whyBehind says why the node may lag behind its network, and what to do. It is empty if the node is current.
func (f *follower) whyBehind(ctx context.Context) (string, error) {
	switch isCatchingUp, err := f.node.IsCatchingUp(ctx); {
	case err != nil:
		return "", err
	case isCatchingUp:
		return "the node is behind: it is still catching up with its network; wait until it has", nil
	case f.isFrozen:
		return "", nil
	}
	switch began, err := f.node.TipTime(ctx); {
	case errors.Is(err, factomd.ErrTipHidden):
		return fmt.Sprintf("%v, so it may be behind; let them through, or set %s if its network has stopped",
			err, frozenSetting), nil
	case err != nil:
		return "", err
	case f.now().Sub(began) > tipMaxAge:
		return fmt.Sprintf("the node is behind: its newest block, of %s, is over %.0f hours old; check its peers, "+
			"or set %s if its network has stopped", began.Format(time.RFC3339), tipMaxAge.Hours(), frozenSetting), nil
	}
	return "", nil
}

func (f *follower) noteHealth(ctx context.Context, behind string, err error) {
	if err == nil && behind != "" {
		err = errors.New(behind)
	}
	f.health.Note(ctx, err)
}

// watch checks each node until ctx ends, so that a fault is reported before a DID is asked for.
func (d *Driver) watch(ctx context.Context) {
	var watchers sync.WaitGroup
	for _, f := range d.followers {
		watchers.Go(func() {
			for {
				if behind, err := f.whyBehind(ctx); ctx.Err() == nil {
					f.noteHealth(ctx, behind, err)
				}
				select {
				case <-ctx.Done():
					return
				case <-time.After(watchInterval):
				}
			}
		})
	}
	watchers.Wait()
}

// problem says what was wrong with a network's node when it was last asked, if anything was.
func (d *Driver) problem(network wire.Network) string {
	if f := d.followers[network]; f != nil {
		return f.health.Problem()
	}
	return ""
}
