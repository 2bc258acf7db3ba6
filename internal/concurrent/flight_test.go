package concurrent_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/concurrent"
)

func TestWorkIsSharedByKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var group concurrent.Flight[string]
		var runs atomic.Int64
		var callers sync.WaitGroup
		released := make(chan struct{})
		for _, key := range []string{"a", "b", "a", "b", "a"} {
			callers.Go(func() {
				got, err := group.Do(t.Context(), key, func() (string, error) {
					runs.Add(1)
					<-released
					return key, nil
				})
				if got != key || err != nil {
					t.Errorf("%s: got %q, %v", key, got, err)
				}
			})
		}
		synctest.Wait()
		close(released)
		callers.Wait()
		if runs.Load() != 2 {
			t.Errorf("the work ran %d times for two keys", runs.Load())
		}
	})
}

func TestCallerCanLeave(t *testing.T) {
	ctx, leave := context.WithCancel(t.Context())
	_, err := new(concurrent.Flight[int]).Do(ctx, "a", func() (int, error) {
		leave()
		<-t.Context().Done()
		return 1, nil
	})
	if !errors.Is(err, did.ErrUnavailable) || !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestPanicFailsOnlyItsOwnCall(t *testing.T) {
	var group concurrent.Flight[int]
	_, err := group.Do(t.Context(), "a", func() (int, error) { panic("out of range") })
	if !errors.Is(err, did.ErrInternal) || !strings.Contains(err.Error(), "out of range") {
		t.Errorf("got %v", err)
	}
	if got, err := group.Do(t.Context(), "a", func() (int, error) { return 1, nil }); got != 1 || err != nil {
		t.Errorf("afterwards: got %d, %v", got, err)
	}
}
