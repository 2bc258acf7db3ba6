package main

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	// ballastSize keeps a small heap from being collected hundreds of times a second. The ballast is never written
	// to, so it takes no physical memory. BenchmarkBallast measures the saving; see docs/performance.md.
	ballastSize = 24 << 20
	// softLimit is where the garbage collector begins to work harder. It counts the ballast, but not the program's
	// code or SQLite's caches.
	softLimit = 200 << 20
	// limitInterval is how often the limit is matched to the memory in use.
	limitInterval = 250 * time.Millisecond
)

// limitMemory keeps garbage from doubling a large heap, unless the operator has set GOMEMLIMIT. The limit rises
// with what is in use, because a collector that is held below that would run without pause.
func limitMemory() {
	if os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	debug.SetMemoryLimit(softLimit)
	go func() {
		used := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/memory/classes/heap/stacks:bytes"}}
		for range time.Tick(limitInterval) {
			metrics.Read(used)
			debug.SetMemoryLimit(limitFor(used[0].Value.Uint64() + used[1].Value.Uint64()))
		}
	}()
}

func limitFor(used uint64) int64 { return max(softLimit, int64(used+used/3)) } //nolint:gosec // No heap is that large.

// withBallast runs the program.
func withBallast(run func() error) error {
	ballast := make([]byte, ballastSize)
	defer runtime.KeepAlive(ballast)
	return run()
}
