// Package concurrent runs work on other goroutines, without letting a panic there end the process.
package concurrent

import (
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// minItems is the count below which starting goroutines costs more than it saves.
const minItems = 32

// IsWorthIt reports whether that many items would be spread over the cores.
func IsWorthIt(count int) bool { return count >= minItems }

// Each calls work for the indexes below count, roughly in order, and starts no more
// once one has returned false. A panic in work is raised again in the caller, where
// it ends a request and not the process.
func Each(count int, work func(index int) (goOn bool)) {
	var next atomic.Int64
	drain := func() {
		for i := int(next.Add(1)) - 1; i < count; i = int(next.Add(1)) - 1 {
			if !work(i) {
				next.Store(int64(count))
			}
		}
	}
	if !IsWorthIt(count) {
		drain()
		return
	}
	var workers errgroup.Group
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() error { return Contained(func() error { drain(); return nil }) })
	}
	if err := workers.Wait(); err != nil {
		panic(err)
	}
}
