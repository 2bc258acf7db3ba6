//go:build unix

package factom

import (
	"fmt"
	"runtime"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
)

// A workload writes a chain of about n entries, and returns the work to be timed on it.
type workload func(f *fixture, n int) (work func())

func (f *fixture) mustResolve(options drivers.Options) {
	_, err := f.resolve(f.t.Context(), options)
	check(f.t, err)
}

func cpuTime(b *testing.B) time.Duration {
	var usage syscall.Rusage
	check(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// ratio reports the CPU time of the large work over that of the small. Each counts with its best run, on a new store.
func ratio(b *testing.B, load workload, small, large int) {
	best := map[int]time.Duration{small: time.Hour, large: time.Hour}
	for b.Loop() {
		for n := range best {
			f := withoutNode(b)
			work := load(f, n)
			runtime.GC()
			time.Sleep(10 * time.Millisecond) // The kernel books the time of other threads when they rest.
			started := cpuTime(b)
			work()
			best[n] = min(best[n], cpuTime(b)-started)
			f.store.Flush(b.Context())
		}
	}
	b.ReportMetric(float64(best[large])/float64(best[small]), "ratio")
	b.ReportMetric(float64(best[large].Microseconds()), "µs/large")
}

// BenchmarkTenfold compares 10,000 entries with 1,000.
func BenchmarkTenfold(b *testing.B) {
	stored := func(f *fixture) func() {
		check(f.t, f.add(f.chain.Entries...))
		return func() { f.mustResolve(drivers.Options{}) }
	}
	for name, load := range map[string]workload{
		"import": func(f *fixture, n int) func() {
			f.chain.Append(factomtest.Spam(n)...)
			return func() { check(f.t, f.add(f.chain.Entries...)) }
		},
		"import backwards": func(f *fixture, n int) func() {
			f.chain.Append(factomtest.Spam(n)...)
			slices.Reverse(f.chain.Entries)
			return func() { check(f.t, f.add(f.chain.Entries...)) }
		},
		"growing document": func(f *fixture, n int) func() {
			signer := root()
			for i := range n {
				f.chain.Update(signer, service(fmt.Sprint(i, "a")), service(fmt.Sprint(i, "b")))
			}
			return stored(f)
		},
		"spam": func(f *fixture, n int) func() {
			f.chain.Append(factomtest.Spam(n)...)
			return stored(f)
		},
		"all pages": func(f *fixture, n int) func() {
			f.rotateService(n)
			stored(f)
			return func() {
				for cursor := "0"; cursor != ""; {
					page, err := f.driver.History(f.t.Context(), f.id(), did.Page{Cursor: cursor, Limit: 100})
					check(f.t, err)
					cursor = page.NextCursor
				}
			}
		},
	} {
		b.Run(name, func(b *testing.B) { ratio(b, load, 1000, 10_000) })
	}
}

// BenchmarkAfterRestart compares a chain of 1,000 more entries, which were judged before, with one of one entry.
func BenchmarkAfterRestart(b *testing.B) {
	restarted := func(f *fixture) {
		check(f.t, f.add(f.chain.Entries...))
		f.mustResolve(drivers.Options{})
		f.restartCold()
	}
	for name, load := range map[string]workload{
		"updates": func(f *fixture, n int) func() {
			f.rotateService(n)
			restarted(f)
			return func() { f.mustResolve(drivers.Options{}) }
		},
		"spam": func(f *fixture, n int) func() {
			f.chain.Append(factomtest.Spam(n)...)
			restarted(f)
			return func() { f.mustResolve(drivers.Options{}) }
		},
		"old version": func(f *fixture, n int) func() {
			f.rotateService(n)
			restarted(f)
			return func() { f.mustResolve(drivers.Options{VersionTime: &f.chain.Entries[n/2].Time}) }
		},
		"new entry": func(f *fixture, n int) func() {
			f.rotateService(n)
			restarted(f)
			check(f.t, f.add(f.chain.Update(root(), service("new"))))
			return func() { f.mustResolve(drivers.Options{}) }
		},
	} {
		b.Run(name, func(b *testing.B) { ratio(b, load, 0, 1000) })
	}
}
