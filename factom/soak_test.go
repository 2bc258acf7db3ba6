package factom

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/testkit/factomtest"
	"github.com/didresolver/didresolver/internal/testkit/faulttest"
)

func TestSoakBesideAFailingNode(t *testing.T) {
	for seed := range uint64(3) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			soak(t, seed)
		})
	}
}

// soak grows a chain, and compares each answer with that of a driver that was given the entries.
func soak(t *testing.T, seed uint64) {
	random := rand.New(rand.NewPCG(seed, 0))
	f, clean := newFixture(t), withoutNode(t)
	f.node.Intercept(faulttest.Random(seed, 0.1))
	var want did.Result
	outcomes := map[string]int{}
	for round := range 20 {
		f.chain.Update(root(), service(fmt.Sprint("s", round)))
		f.chain.Append(factomtest.Spam(1 + random.IntN(3))...)
		check(t, clean.add(f.chain.Entries...))
		var err error
		want, err = clean.resolve(t.Context(), drivers.Options{})
		check(t, err)
		changeNode(f, random)

		for range 2 {
			timeout := []time.Duration{faulttest.Stall / 2, time.Minute, time.Minute}[random.IntN(3)]
			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			got, err := f.resolve(ctx, drivers.Options{NoCache: random.IntN(4) == 0})
			cancel()
			switch {
			case err != nil && did.KindOf(err) != did.ErrUnavailable:
				t.Errorf("round %d: %v", round, err)
			case err != nil || !*got.Evidence.Synced:
				outcomes["in doubt"]++
			case string(got.Document) != string(want.Document):
				t.Errorf("round %d: %s is called synced", round, summarize(got, nil))
			default:
				outcomes["synced"]++
			}
		}
		// The clock is about to jump, which must not happen in the middle of a question.
		_, _ = f.follower().heads.Do(t.Context(), f.chain.ID.String(),
			func() (*nodeHead, error) { return &nodeHead{}, nil })
	}
	f.node.Intercept(nil)
	f.node.SetBehind(false)
	f.node.SetTipTime(time.Time{})
	f.publish()
	f.restart(f.node.URL())
	got, err := f.resolve(t.Context(), drivers.Options{NoCache: true})
	if err != nil || string(got.Document) != string(want.Document) || len(outcomes) != 2 {
		t.Errorf("it ends in %q (%v), after %v", summarize(got, err), err, outcomes)
	}
}

// changeNode has the node keep up, stall or start over, and now and then restarts the driver.
func changeNode(f *fixture, random *rand.Rand) {
	f.node.SetBehind(false)
	f.node.SetTipTime(time.Time{})
	switch random.IntN(8) {
	case 0:
		f.node.SetTipTime(f.started.Add(-tipMaxAge))
	case 1:
		f.node.SetBehind(true)
		f.node.Drop(f.chain.ID)
	case 2:
		f.node.SetBehind(true)
		f.node.Publish(f.chain.Entries[0])
	case 3:
		f.restart(f.node.URL())
		f.publish()
	default:
		f.publish()
	}
	f.pass(headMaxAge)
}
