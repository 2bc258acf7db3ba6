// Package soak runs the whole resolver beside nodes that fail at random, through reorgs and restarts.
// A seed decides the chain and the restarts. Which call meets which failure also depends on timing.
package soak

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/sidetree"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
)

var seeds = flag.Uint64("seeds", 6, "how many seeds to run, all at once")

const (
	rounds   = 9
	maxRound = time.Second
	// Some rounds last until the resolver has caught up, so that a slow machine has answers to judge too.
	roundsPerWait = 3
	askInterval   = 100 * time.Millisecond
	// maxStaleness is for how long a tip that was replaced can pass for the node's: a pause between
	// two looks, two more for a node that stalls, and the lease of four in which that is reported.
	maxStaleness = 7 * observer.DefaultPoll
)

func TestSoak(t *testing.T) {
	// The runs mostly wait, and t.Parallel would allow only one for each core.
	var runs sync.WaitGroup
	count := *seeds
	if testing.Short() {
		count = min(count, 2)
	}
	for seed := range count {
		runs.Go(func() { t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) { soak(t, seed) }) })
	}
	runs.Wait()
}

func soak(t *testing.T, seed uint64) {
	t.Helper()
	m := newModel(seed)
	n := startNodes(t, m.chain, seed)
	sources := []sidetree.IPFS{{GatewayURL: n.gateway}, {APIURL: n.kubo}, {APIURL: n.kubo, GatewayURL: n.gateway}}
	config := didresolver.Config{DataDir: t.TempDir(), IPFS: sources[seed%3], ION: sidetree.Network{
		BitcoinURL: n.core.URL, BitcoinChain: "simnet", GenesisHeight: new(int64(genesis)),
		FeeRules: "initial=1000,window=1000,fluctuation=0.00001,lock=20",
	}}
	p := newProcess(t, m, config)
	var late []st.Stored
	for round := 1; round <= rounds; round++ {
		waits := round%roundsPerWait == 0
		n.publish(late...)
		files := m.advance(max(m.random.IntN(6)-2, 0))
		if late = nil; len(files) > 0 && !waits && m.random.IntN(2) == 0 {
			i := m.random.IntN(len(files))
			late = append(late, files[i])
			files = append(files[:i], files[i+1:]...)
		}
		n.publish(files...)
		n.core.Adopt(m.chain)
		m.tips[len(m.tips)-2].replacedAt = time.Now()
		n.core.Set(bitcointest.Condition{IsWarmingUp: !waits && m.random.IntN(10) == 0})
		if m.random.IntN(3) > 0 {
			p.stop()
			p.start()
		}
		if waits {
			p.catchUp()
		} else {
			p.watch(time.Duration(m.random.Int64N(int64(maxRound))))
		}
	}
	t.Logf("%d calls failed, and %d answers said synced meanwhile", n.calm(), p.claims)

	config.DataDir = t.TempDir()
	clean := newProcess(t, m, config)
	clean.catchUp()
	p.catchUp()
	for subject := range subjects {
		got, gotErr := p.resolve(subject)
		want, wantErr := clean.resolve(subject)
		if !reflect.DeepEqual(got, want) || fmt.Sprint(gotErr) != fmt.Sprint(wantErr) {
			t.Errorf("got %+v, %v,\nand from a clean run %+v, %v", got, gotErr, want, wantErr)
		}
	}
}

// A process is a resolver that can be restarted on its store.
type process struct {
	t        *testing.T
	model    *model
	config   didresolver.Config
	resolver *didresolver.Resolver
	urls     [subjects]did.URL
	stop     func()
	// startedAt bounds the age of what it knows of the node, since being synced does not outlast a restart.
	startedAt time.Time
	claims    int
}

func newProcess(t *testing.T, m *model, config didresolver.Config) *process {
	t.Helper()
	p := &process{t: t, model: m, config: config}
	for subject := range p.urls {
		var err error
		if p.urls[subject], err = did.ParseURL(create(subject).DID(st.ION)); err != nil {
			t.Fatal(err)
		}
	}
	p.start()
	t.Cleanup(func() { p.stop() })
	return p
}

func (p *process) start() {
	p.startedAt = time.Now()
	resolver, err := didresolver.Open(p.t.Context(), p.config)
	if err != nil {
		p.t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(p.t.Context())
	var following sync.WaitGroup
	following.Go(func() { resolver.Follow(ctx) })
	p.resolver, p.stop = resolver, sync.OnceFunc(func() {
		cancel()
		following.Wait()
		if err := resolver.Close(); err != nil {
			p.t.Error(err)
		}
	})
}

func (p *process) resolve(subject int) (did.Result, error) {
	return p.resolver.Resolve(p.t.Context(), p.urls[subject])
}

// catchUp has a deadline only to end a test that has failed.
func (p *process) catchUp() {
	if !p.watch(2 * time.Minute) {
		networks, err := p.resolver.Networks(p.t.Context())
		state, _ := json.Marshal(networks)
		p.t.Fatalf("the resolver does not catch up: %s, %v", state, err)
	}
}

// watch judges answers for a time, or until all are synced at the node's tip and lack no file.
func (p *process) watch(length time.Duration) (hasCaughtUp bool) {
	for deadline := time.Now().Add(length); !hasCaughtUp && time.Now().Before(deadline); {
		time.Sleep(askInterval)
		hasCaughtUp = true
		best := p.model.best()
		for subject, want := range best.documents[len(best.documents)-1] {
			since := p.startedAt
			if oldest := time.Now().Add(-maxStaleness); oldest.After(since) {
				since = oldest
			}
			c, isSynced := p.ask(subject)
			if isSynced {
				if p.claims++; !p.model.allows(c, since) {
					p.t.Fatalf("a wrong answer says synced: %+v\nthe node is at height %d, where it is %+v", c, best.height(), want)
				}
			}
			hasCaughtUp = hasCaughtUp && isSynced && !c.lacksFiles && c.equals(want) && (!c.exists || c.height == best.height())
		}
	}
	return hasCaughtUp
}

func (p *process) ask(subject int) (c claim, isSynced bool) {
	result, err := p.resolve(subject)
	switch {
	case errors.Is(err, did.ErrUnavailable):
		return c, false
	case errors.Is(err, did.ErrNotFound):
		return claim{subject: subject, lacksFiles: strings.Contains(err.Error(), "missing")}, true
	case err != nil || result.Evidence.Synced == nil:
		p.t.Fatalf("got %+v, %v", result, err)
	case !*result.Evidence.Synced:
		return c, false
	}
	var body struct{ Service []struct{ ID string } }
	text, err := json.Marshal(result.Document)
	if err := errors.Join(err, json.Unmarshal(text, &body)); err != nil {
		p.t.Fatal(err)
	}
	c = claim{subject: subject, height: *result.Evidence.Height, lacksFiles: result.Evidence.MissingFiles > 0}
	c.exists, c.isDeactivated = true, result.Metadata.Deactivated
	for _, service := range body.Service {
		_, name, _ := strings.Cut(service.ID, "#")
		c.services = append(c.services, name)
	}
	return c, true
}
