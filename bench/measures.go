package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"time"
)

const uncached = "?noCache=true"

type importCost struct{ seconds, megabytes float64 }

// importAfresh times the whole process, from its start to its exit with the store closed.
func (b bench) importAfresh(ctx context.Context, data dataset) (importCost, error) {
	store := b.path(data.name, "store")
	if err := os.RemoveAll(store); err != nil {
		return importCost{}, err
	}
	started := time.Now()
	state, err := run(ctx, b.path("didresolver"), "import", "--data-dir", store, b.path(data.name, "archive.jsonl"))
	if err != nil {
		return importCost{}, err
	}
	return importCost{time.Since(started).Seconds(), peakMegabytes(state)}, nil
}

// importAside leaves alone the store that the other measures use.
func (b bench) importAside(ctx context.Context, data dataset) (cost importCost, err error) {
	store, aside := b.path(data.name, "store"), b.path(data.name, "kept")
	if err := errors.Join(os.RemoveAll(aside), os.Rename(store, aside)); err != nil {
		return cost, err
	}
	cost, err = b.importAfresh(ctx, data)
	return cost, errors.Join(err, os.RemoveAll(store), os.Rename(aside, store))
}

var ingestRate = regexp.MustCompile(`ingest operations: .* = ([0-9.]+)/s`)

func (b bench) importing(ctx context.Context, data dataset) error {
	figures, err := b.interleaved(func() (float64, error) {
		cost, err := b.importAside(ctx, data)
		return float64(data.operations) / cost.seconds, err
	}, func() (float64, error) {
		reference, err := b.startReference(ctx, data)
		if err != nil {
			return 0, err
		}
		reference.stop()
		rate := ingestRate.FindStringSubmatch(reference.startup)
		if rate == nil {
			return 0, fmt.Errorf("the reference printed no rate: %s", reference.startup)
		}
		return strconv.ParseFloat(rate[1], 64)
	})
	if err == nil {
		row{
			work: "import, in operations", unit: "/s", against: "reference", ours: figures[0], theirs: figures[1],
			target: 3,
		}.print()
	}
	return err
}

func (b bench) cached(ctx context.Context, data dataset) error {
	ours, err := b.startOurs(ctx, data)
	if err != nil {
		return err
	}
	defer ours.stop()
	for _, c := range [][2]string{{"Sidetree", "history10"}, {"Factom", "factom"}, {"peer", "peer"}} {
		t := data.targets[c[1]]
		size, _, err := ours.once(ctx, t)
		if err != nil {
			return err
		}
		floor, err := startFloor(ctx, size)
		if err != nil {
			return err
		}
		figures, err := b.interleaved(b.load(ctx, ours, t.DID), b.load(ctx, floor, t.DID))
		if floor.stop(); err != nil {
			return err
		}
		row{
			work: "HTTP, cached, " + c[0], unit: "/s", against: "floor", ours: figures[0], theirs: figures[1],
			target: 0.7,
		}.print()
	}
	return nil
}

func (b bench) uncached(ctx context.Context, data dataset) error {
	ours, err := b.startOurs(ctx, data)
	if err != nil {
		return err
	}
	defer ours.stop()
	reference, err := b.startReference(ctx, data)
	if err != nil {
		return err
	}
	defer reference.stop()
	for _, c := range []struct {
		work, name string
		target     float64
	}{{"long form", "longForm", 3}, {"one operation", "history1", 3}, {"ten operations", "history10", 10}} {
		t := data.targets[c.name]
		_, _, oursErr := ours.once(ctx, t)
		_, _, referenceErr := reference.once(ctx, t)
		figures, err := b.interleaved(b.load(ctx, ours, t.DID+uncached), b.load(ctx, reference, t.DID))
		if err := errors.Join(oursErr, referenceErr, err); err != nil {
			return err
		}
		row{
			work: "HTTP, `noCache`, " + c.work, unit: "/s", against: "reference", ours: figures[0], theirs: figures[1],
			target: c.target,
		}.print()
	}
	return nil
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

// first starts a new process for each figure, and asks as soon as it listens.
func (b bench) first(ctx context.Context, data dataset) error {
	afterStart := func(launch func(context.Context, dataset) (service, error), name string) sample {
		return func() (float64, error) {
			s, err := launch(ctx, data)
			if err != nil {
				return 0, err
			}
			defer s.stop()
			_, took, err := s.once(ctx, data.targets[name])
			return milliseconds(took), err
		}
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
	for _, c := range []struct {
		work, name, against string
		theirs              sample
		target              float64
	}{
		{"Sidetree", "history1000", "reference", afterStart(b.startReference, "history1000"), 10},
		{"Factom", "factom1000", "signatures alone", verifying("factom1000"), 1},
		{"peer", "peer1000", "signatures alone", verifying("peer1000"), 1},
	} {
		figures, err := b.interleaved(afterStart(b.startOurs, c.name), c.theirs)
		if err != nil {
			return err
		}
		row{
			"first resolution of 1,000 updates, " + c.work, " ms", c.against, figures[0], figures[1], true, c.target,
		}.print()
	}
	return nil
}

func (b bench) scale(ctx context.Context, data dataset) error {
	large, err := b.sidetreeArchive(ctx, "tenfold", 1000)
	if err != nil {
		return err
	}
	var peak float64
	times, err := b.interleaved(func() (float64, error) {
		cost, err := b.importAfresh(ctx, large)
		peak = max(peak, cost.megabytes)
		return cost.seconds * 1000, err
	}, func() (float64, error) {
		cost, err := b.importAside(ctx, data)
		return cost.seconds * 1000, err
	})
	if err != nil {
		return err
	}
	row{"tenfold archive, import", " ms", "13 standard imports", times[0], 13 * times[1], true, 1}.print()
	row{"tenfold archive, import's peak memory", " MB", "the bound", peak, 256, true, 1}.print()
	var loads []sample
	for _, d := range []dataset{large, data} {
		s, err := b.startOurs(ctx, d)
		if err != nil {
			return err
		}
		defer s.stop()
		urls := make([]string, len(d.sample))
		for i, id := range d.sample {
			urls[i] = id + uncached
		}
		loads = append(loads, b.load(ctx, s, urls...))
	}
	rates, err := b.interleaved(loads...)
	if err == nil {
		row{
			"tenfold archive, random `noCache` look-ups", "/s", "standard archive", rates[0], rates[1], false, 1 / 1.5,
		}.print()
	}
	return err
}
