package main

import (
	"context"
	"errors"
	"os"
	"time"
)

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// copyStore replaces the scratch store with one that is as the import left it.
func (b bench) copyStore(data dataset) error {
	to := b.path(data.name, scratchStore)
	if err := os.RemoveAll(to); err != nil {
		return err
	}
	return os.CopyFS(to, os.DirFS(b.path(data.name, importedStore)))
}

// afterStart starts a new process for each figure, and asks as soon as it listens.
func afterStart(ctx context.Context, launch func() (service, error), t target) sample {
	return func() (float64, error) {
		s, err := launch()
		if err != nil {
			return 0, err
		}
		defer s.stop()
		_, took, err := s.once(ctx, t)
		return milliseconds(took), err
	}
}

// first verifies every signature from nothing: each figure is from a copy of the store without a checkpoint.
func (b bench) first(ctx context.Context, data dataset) error {
	fromNothing := func() (service, error) {
		if err := b.copyStore(data); err != nil {
			return service{}, err
		}
		return b.startOurs(ctx, data, scratchStore)
	}
	verifying := func(name string) sample {
		return func() (float64, error) {
			started := time.Now()
			if !data.signatures[name]() {
				return 0, errors.New("a signature does not verify")
			}
			return milliseconds(time.Since(started)), nil
		}
	}
	reference := func() (service, error) { return b.startReference(ctx, data) }
	for _, c := range []struct {
		work, name, against string
		theirs              sample
		target              float64
	}{
		{"Sidetree", "history1000", "reference", afterStart(ctx, reference, data.targets["history1000"]), 12},
		{"Factom", "factom1000", "signatures alone", verifying("factom1000"), 1},
		{"peer", "peer1000", "signatures alone", verifying("peer1000"), 1},
	} {
		figures, err := b.interleavedSlow(afterStart(ctx, fromNothing, data.targets[c.name]), c.theirs)
		if err != nil {
			return err
		}
		work := "first answer ever, 1,000 updates, " + c.work
		row{work, " ms", c.against, figures[0], figures[1], true, c.target}.print()
	}
	return nil
}

func (b bench) restart(ctx context.Context, data dataset) error {
	launch := func() (service, error) { return b.startOurs(ctx, data, servedStore) }
	for _, c := range [][3]string{
		{"Sidetree", "history1000", "history1"}, {"Factom", "factom1000", "factom"}, {"peer", "peer1000", "peer"},
	} {
		long, short := data.targets[c[1]], data.targets[c[2]]
		if _, err := run(ctx, b.path("didresolver"), "resolve", "--data-dir", b.path(data.name, servedStore),
			long.DID); err != nil {
			return err
		}
		times, err := b.interleaved(afterStart(ctx, launch, long), afterStart(ctx, launch, short))
		if err != nil {
			return err
		}
		work := "first answer after a restart, 1,000 updates seen before, " + c[0]
		row{work, " µs", "ours for a short history", times[0] * 1000, times[1] * 1000, true, 1.0 / 3}.print()
	}
	return nil
}
