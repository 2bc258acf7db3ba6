package concurrent

import (
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
)

func TestEachIndexIsWorkedOnOnce(t *testing.T) {
	for _, count := range []int{0, 1, minItems - 1, 1000} {
		calls := make([]int, count)
		Each(count, func(i int) bool { calls[i]++; return true })
		if !slices.Equal(calls, slices.Repeat([]int{1}, count)) {
			t.Errorf("of %d: %v", count, calls)
		}
	}
}

func TestWorkEndsEarly(t *testing.T) {
	var calls atomic.Int64
	Each(100_000, func(int) bool { calls.Add(1); return false })
	if calls.Load() > 1000 {
		t.Errorf("%d calls", calls.Load())
	}
}

func TestPanicReachesTheCaller(t *testing.T) {
	defer func() {
		err, _ := recover().(error)
		if panicked, ok := errors.AsType[*PanicError](err); !ok || panicked.Value != "broken" {
			t.Errorf("got %v", err)
		}
	}()
	Each(1000, func(int) bool { panic("broken") })
}

func TestContainedPanicIsAnError(t *testing.T) {
	if err := Contained(func() error { panic("broken") }); err == nil || !strings.Contains(err.Error(), "broken") {
		t.Errorf("got %v", err)
	}
}

func TestHeadStartWorksBeforeItIsAsked(t *testing.T) {
	ahead, begun := NewHeadStart(minItems), make(chan struct{})
	defer ahead.Stop()
	ahead.Offer(sync.OnceValue(func() bool { panic("broken") }))
	result := sync.OnceValue(func() bool { close(begun); return true })
	ahead.Offer(result)
	<-begun
	if !result() {
		t.Error("the result was lost")
	}
}
