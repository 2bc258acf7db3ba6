// Bench measures didresolver side by side with the Sidetree reference implementation
// and with a bare Echo handler, all on loopback and in one run. It needs Go, Node.js,
// npm and PostgreSQL, and is run from the repository's root:
//
//	go run ./bench
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"
)

// A bench is one run's settings and working files.
type bench struct {
	dir                string
	rounds, slowRounds int
	length             time.Duration
}

func (b bench) path(names ...string) string {
	return filepath.Join(append([]string{b.dir}, names...)...)
}

func main() {
	var b bench
	flag.StringVar(&b.dir, "dir", filepath.Join(os.TempDir(), "didresolver-bench"),
		"folder for archives, which are kept, and stores")
	flag.IntVar(&b.rounds, "rounds", 5, "how often each side is measured; the median counts")
	flag.IntVar(&b.slowRounds, "slow-rounds", 3, "the same, for figures that each need an import")
	flag.DurationVar(&b.length, "length", time.Second, "length of one load")
	only := flag.String("only", "import,postgres,cached,changing,uncached,restart,first,scale,writing",
		"the measures to take")
	floor := flag.Int("floor", 0, "be the floor, with a body of this many bytes")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	var err error
	if *floor > 0 {
		err = serveFloor(ctx, *floor)
	} else {
		err = b.run(ctx, strings.Split(*only, ","))
	}
	if stop(); err != nil {
		log.Fatal(err)
	}
}

func (b bench) run(ctx context.Context, only []string) error {
	measures := map[string]func(context.Context, dataset) error{
		"import": b.importing, "postgres": b.importingIntoPostgres, "cached": b.cached, "changing": b.changing,
		"uncached": b.uncached, "restart": b.restart, "first": b.first, "scale": b.scale, "writing": b.writing,
	}
	for _, name := range only {
		if measures[name] == nil {
			return fmt.Errorf("there is no measure %q; there are %s", name, slices.Sorted(maps.Keys(measures)))
		}
	}
	data, err := b.prepare(ctx)
	if err != nil {
		return err
	}
	fmt.Printf("%s/%s, %d cores, %s\n\n| Work | Ours | Against | Ratio | Target |\n|---|---|---|---|---|\n",
		runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version())
	var failures error
	for _, name := range only {
		if err := measures[name](ctx, data); err != nil {
			failures = errors.Join(failures, fmt.Errorf("%s: %w", name, err))
		}
	}
	return failures
}

// A sample takes one figure.
type sample func() (float64, error)

// interleaved returns the median of each sample. It alternates between them, so that a busy moment affects all
// alike.
func (b bench) interleaved(samples ...sample) ([]float64, error) {
	figures := make([][]float64, len(samples))
	for range b.rounds {
		for i, take := range samples {
			figure, err := take()
			if err != nil {
				return nil, err
			}
			figures[i] = append(figures[i], figure)
		}
	}
	medians := make([]float64, len(samples))
	for i := range medians {
		medians[i] = median(figures[i])
	}
	return medians, nil
}

// interleavedSlow is for samples that take many seconds.
func (b bench) interleavedSlow(samples ...sample) ([]float64, error) {
	b.rounds = b.slowRounds
	return b.interleaved(samples...)
}

func median(figures []float64) float64 { return slices.Sorted(slices.Values(figures))[len(figures)/2] }

// A row is one line of the result.
type row struct {
	work, unit, against string
	ours, theirs        float64
	// A figure is a cost if less of it is better. The ratio is then theirs to ours.
	isCost bool
	target float64
}

func (r row) print() {
	ratio := r.ours / r.theirs
	if r.isCost {
		ratio = 1 / ratio
	}
	verdict := "met"
	if ratio < r.target {
		verdict = "**missed**"
	}
	fmt.Printf("| %s | %.0f%s | %s, %.0f%s | %.2f | %.2f: %s |\n", r.work, r.ours, r.unit, r.against, r.theirs, r.unit,
		ratio, r.target, verdict)
}
