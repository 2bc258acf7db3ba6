package concurrent

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
)

func TestBudgetBoundsLargeTextsAndLetsSmallOnesPass(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := NewBudget()
		leave, err := b.Enter(t.Context(), maxWorking)
		if err != nil {
			t.Fatal(err)
		}
		waiting, cancel := context.WithCancel(t.Context())
		for range maxAdmitted/maxWorking - 1 {
			go func() {
				if _, err := b.Enter(waiting, maxWorking); !errors.Is(err, context.Canceled) {
					t.Errorf("beside a large text: got %v", err)
				}
			}()
		}
		synctest.Wait()
		if _, err := b.Enter(t.Context(), SmallSize+1); !errors.Is(err, ErrBusy) {
			t.Errorf("past the bound: got %v", err)
		}
		if _, err := b.Enter(t.Context(), SmallSize); err != nil {
			t.Errorf("a small text: got %v", err)
		}
		cancel()
		synctest.Wait()
		leave()
		if _, err := b.Enter(t.Context(), 2*maxAdmitted); err != nil {
			t.Errorf("alone: got %v", err)
		}
	})
}
