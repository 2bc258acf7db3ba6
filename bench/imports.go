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

type importCost struct{ seconds, megabytes float64 }

// importWith times the whole process, from its start to its exit with the store closed.
func (b bench) importWith(ctx context.Context, data dataset, setting string) (importCost, error) {
	started := time.Now()
	state, err := run(ctx, b.path("didresolver"), "import", setting, b.path(data.name, "archive.jsonl"))
	if err != nil {
		return importCost{}, err
	}
	return importCost{time.Since(started).Seconds(), peakMegabytes(state)}, nil
}

// importAfresh imports into an empty store of the dataset.
func (b bench) importAfresh(ctx context.Context, data dataset, store string) (importCost, error) {
	if err := os.RemoveAll(b.path(data.name, store)); err != nil {
		return importCost{}, err
	}
	return b.importWith(ctx, data, "--data-dir="+b.path(data.name, store))
}

// importTime returns a sample of milliseconds. It leaves alone the store that the other measures use.
func (b bench) importTime(ctx context.Context, data dataset) sample {
	return func() (float64, error) {
		cost, err := b.importAfresh(ctx, data, scratchStore)
		return cost.seconds * 1000, err
	}
}

var ingestRate = regexp.MustCompile(`ingest operations: .* = ([0-9.]+)/s`)

func (b bench) importing(ctx context.Context, data dataset) error {
	figures, err := b.interleavedSlow(b.importTime(ctx, data), func() (float64, error) {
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
		rate := float64(data.operations) * 1000 / figures[0]
		row{"import, in operations", "/s", "reference", rate, figures[1], false, 5}.print()
	}
	return err
}

func (b bench) importingIntoPostgres(ctx context.Context, data dataset) (err error) {
	server, err := startPostgres(ctx)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, server.stop(ctx)) }()
	times, err := b.interleavedSlow(func() (float64, error) {
		url, err := server.emptyDatabase(ctx)
		if err != nil {
			return 0, err
		}
		cost, err := b.importWith(ctx, data, "--database-url="+url)
		return cost.seconds * 1000, err
	}, b.importTime(ctx, data))
	if err == nil {
		row{"import into PostgreSQL", " ms", "ours into SQLite", times[0], times[1], true, 1.0 / 2}.print()
	}
	return err
}

func (b bench) scale(ctx context.Context, data dataset) error {
	large, err := b.sidetreeArchive(ctx, "tenfold", 1000)
	if err != nil {
		return err
	}
	var peak float64
	times, err := b.interleavedSlow(func() (float64, error) {
		cost, err := b.importAfresh(ctx, large, servedStore)
		peak = max(peak, cost.megabytes)
		return cost.seconds * 1000, err
	}, b.importTime(ctx, data))
	if err != nil {
		return err
	}
	row{"tenfold archive, import", " ms", "13 standard imports", times[0], 13 * times[1], true, 1}.print()
	row{"tenfold archive, import's peak memory", " MB", "the bound", peak, 256, true, 1}.print()
	return b.random(ctx, large, data)
}
