package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

const (
	writers   = 64
	fullBatch = 10_000
)

// requests returns creates with one key and one service each, and an update for each of them.
func requests(count int) (creates, updates [][]byte, last string) {
	for i := range count {
		key := func(name string) st.Key { return st.NewKey(name + strconv.Itoa(i)) }
		create := st.Create(key("r"), key("u"), st.AddKey("k"+strconv.Itoa(i), "authentication"), st.AddService("home"))
		update := st.Update(create.Suffix, key("u"), key("next"), st.AddService("shop"))
		creates, updates = append(creates, create.Request()), append(updates, update.Request())
		last = create.DID(st.Sidetree)
	}
	return creates, updates, last
}

func (b bench) startWriter(ctx context.Context, interval string) (service, error) {
	if err := os.RemoveAll(b.path("writer")); err != nil {
		return service{}, err
	}
	return start(ctx, b.path("didresolver"), "serve", "--listen=127.0.0.1:0", "--data-dir", b.path("writer"),
		"--writer=sidetree", "--writer-open", "--writer-interval", interval)
}

// submitAll returns the operations accepted in a second.
func (s service) submitAll(ctx context.Context, bodies [][]byte) (float64, error) {
	var next atomic.Int64
	var clients errgroup.Group
	started := time.Now()
	for range writers {
		clients.Go(func() error {
			c, err := s.connect(ctx, 0)
			if err != nil {
				return err
			}
			defer func() { _ = c.Close() }()
			for i := int(next.Add(1)); i <= len(bodies) && err == nil; i = int(next.Add(1)) {
				_, err = c.post("/1.0/operations", bodies[i-1])
			}
			return err
		})
	}
	err := clients.Wait()
	return float64(len(bodies)) / time.Since(started).Seconds(), err
}

// await returns when a DID is published.
func (s service) await(ctx context.Context, id string) error {
	for deadline := time.Now().Add(stallTimeout); ; time.Sleep(10 * time.Millisecond) {
		_, _, err := s.once(ctx, target{id, `"published":true`})
		if err == nil || ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
	}
}

// writing runs the server as it comes, so batches are cut and indexed while operations arrive.
func (b bench) writing(ctx context.Context, _ dataset) error {
	creates, updates, last := requests(2 * fullBatch)
	var updateRates []float64
	rates, err := b.interleavedSlow(func() (float64, error) {
		s, err := b.startWriter(ctx, "1s")
		if err != nil {
			return 0, err
		}
		defer s.stop()
		rate, err := s.submitAll(ctx, creates)
		if err = errors.Join(err, s.await(ctx, last)); err != nil {
			return 0, err
		}
		updateRate, err := s.submitAll(ctx, updates[:fullBatch])
		updateRates = append(updateRates, updateRate)
		return rate, err
	}, func() (float64, error) { return b.commitRate(ctx, creates[0]) })
	if err != nil {
		return err
	}
	const goal = 5000
	row{"creates accepted durably, 64 clients", "/s", "the goal", rates[0], goal, false, 1}.print()
	row{"updates accepted durably, 64 clients", "/s", "the goal", median(updateRates), goal, false, 1}.print()
	row{"creates accepted durably, 64 clients", "/s", "SQLite's commits", rates[0], rates[1], false, 1}.print()
	return b.cutting(ctx, creates[:fullBatch])
}

// commitRate is how many rows a second SQLite stores durably, one to a transaction.
func (b bench) commitRate(ctx context.Context, row []byte) (rate float64, err error) {
	db, err := sql.Open("sqlite", b.path("writer", "commits.db")+"?_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)")
	if err != nil {
		return 0, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	_, err = db.ExecContext(ctx, `CREATE TABLE rows (data BLOB)`)
	count, started := 0, time.Now()
	for ; err == nil && time.Since(started) < b.length; count++ {
		_, err = db.ExecContext(ctx, `INSERT INTO rows VALUES (?)`, row)
	}
	return float64(count) / time.Since(started).Seconds(), err
}

// cutting queues all but one operation of a full batch. A command then adds the last, and is timed from its start
// until the batch is written, anchored and indexed.
func (b bench) cutting(ctx context.Context, creates [][]byte) error {
	var peaks []float64
	times, err := b.interleavedSlow(func() (float64, error) {
		s, err := b.startWriter(ctx, "1h")
		if err != nil {
			return 0, err
		}
		_, err = s.submitAll(ctx, creates[1:])
		if s.stop(); err != nil {
			return 0, err
		}
		started := time.Now()
		state, err := run(ctx, b.path("didresolver"), "create", "sidetree", "--data-dir", b.path("writer"))
		if err != nil {
			return 0, err
		}
		took := time.Since(started)
		peaks = append(peaks, peakMegabytes(state))
		return float64(took.Milliseconds()), checkOneBatch(ctx, b.path("writer", "didresolver.db"))
	})
	if err == nil {
		row{"a batch of 10,000, cut and indexed", " ms", "the bound", times[0], 1000, true, 1}.print()
		row{"a batch of 10,000, peak memory", " MB", "the bound", slices.Max(peaks), 256, true, 1}.print()
	}
	return err
}

func checkOneBatch(ctx context.Context, store string) error {
	db, err := sql.Open("sqlite", store)
	if err != nil {
		return err
	}
	var largest int
	err = db.QueryRowContext(ctx, `SELECT MAX(operations) FROM sidetree_batches`).Scan(&largest)
	if err == nil && largest != fullBatch {
		err = fmt.Errorf("the largest batch has %d operations", largest)
	}
	return errors.Join(err, db.Close())
}
