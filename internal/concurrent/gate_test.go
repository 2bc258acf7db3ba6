package concurrent

import (
	"context"
	"errors"
	"runtime"
	"strconv"
	"testing"
	"testing/synctest"
	"time"

	"github.com/didresolver/didresolver/did"
)

func TestGateAdmitsOneForAKeyAndFewInAll(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := NewGate()
		enter := func(key string) (func(), error) {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			defer cancel()
			return g.Enter(ctx, key)
		}
		leave, _ := enter("0")
		if _, err := enter("0"); !errors.Is(err, did.ErrUnavailable) {
			t.Errorf("a second piece of work on one key: got %v", err)
		}
		for i := 1; i < max(2, runtime.GOMAXPROCS(0)/2); i++ {
			if _, err := enter(strconv.Itoa(i)); err != nil {
				t.Fatal(err)
			}
		}
		if _, err := enter("one too many"); !errors.Is(err, did.ErrUnavailable) {
			t.Errorf("with every slot taken: got %v", err)
		}
		leave()
		if _, err := enter("one too many"); err != nil {
			t.Errorf("with a slot free again: got %v", err)
		}
	})
}
