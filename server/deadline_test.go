package server

import (
	"context"
	"errors"
	"testing"
	"time"
)

func TestLazyDeadlineEndsAsAnEagerOneWould(t *testing.T) {
	for name, test := range map[string]struct {
		in   time.Duration
		act  func(d *lazyDeadline, cancelParent func())
		want error
	}{
		"running":          {time.Hour, func(*lazyDeadline, func()) {}, nil},
		"past":             {-time.Second, func(*lazyDeadline, func()) {}, context.DeadlineExceeded},
		"waited for":       {time.Millisecond, func(d *lazyDeadline, _ func()) { <-d.Done() }, context.DeadlineExceeded},
		"parent ended":     {time.Hour, func(_ *lazyDeadline, cancelParent func()) { cancelParent() }, context.Canceled},
		"ended":            {time.Hour, func(d *lazyDeadline, _ func()) { d.end() }, context.Canceled},
		"ended when armed": {time.Hour, func(d *lazyDeadline, _ func()) { done := d.Done(); d.end(); <-done }, context.Canceled},
	} {
		parent, cancel := context.WithCancel(t.Context())
		d := &lazyDeadline{Context: parent, at: time.Now().Add(test.in)}
		if test.act(d, cancel); !errors.Is(d.Err(), test.want) {
			t.Errorf("%s: got %v", name, d.Err())
		}
		cancel()
	}
}
