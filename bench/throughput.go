package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"time"

	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
)

const uncached = "?noCache=true"

func (b bench) cached(ctx context.Context, data dataset) error {
	ours, err := b.startOurs(ctx, data, servedStore)
	if err != nil {
		return err
	}
	defer ours.stop()
	for _, c := range [][2]string{{"Sidetree", "history10"}, {"Factom", "factom"}, {"peer", "peer"}} {
		t := data.targets[c[1]]
		size, _, err := ours.once(ctx, t)
		if err != nil {
			return err
		}
		floor, err := startFloor(ctx, size)
		if err != nil {
			return err
		}
		figures, err := b.interleaved(b.load(ctx, ours, t.DID), b.load(ctx, floor, t.DID))
		if floor.stop(); err != nil {
			return err
		}
		row{"HTTP, cached, " + c[0], "/s", "floor", figures[0], figures[1], false, 0.9}.print()
	}
	return nil
}

// changing asks for three long histories, while a did:peer that is none of them is changed through the same server.
func (b bench) changing(ctx context.Context, data dataset) error {
	if err := b.copyStore(data); err != nil {
		return err
	}
	ours, err := b.startOurs(ctx, data, scratchStore)
	if err != nil {
		return err
	}
	defer ours.stop()
	var ids []string
	for _, name := range []string{"history1000", "factom1000", "peer1000"} {
		if _, _, err := ours.once(ctx, data.targets[name]); err != nil {
			return err
		}
		ids = append(ids, data.targets[name].DID)
	}
	const interval = time.Second / 10
	atRest, deltas := b.load(ctx, ours, ids...), peerHistory("changing", b.rounds*int(b.length/interval))
	id := deltas[0].DID().String()
	figures, err := b.interleaved(func() (float64, error) {
		submitted := make(chan error, 1)
		go func() {
			var err error
			ticker := time.NewTicker(interval)
			defer ticker.Stop()
			for range b.length / interval {
				err, deltas = errors.Join(err, ours.submit(ctx, id, deltas[0])), deltas[1:]
				<-ticker.C
			}
			submitted <- err
		}()
		rate, err := atRest()
		return rate, errors.Join(err, <-submitted)
	}, atRest)
	if err == nil {
		const work = "HTTP, cached, while another DID changes ten times a second"
		row{work, "/s", "at rest", figures[0], figures[1], false, 0.9}.print()
	}
	return err
}

func (s service) submit(ctx context.Context, id string, delta pt.Delta) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+s.address+"/1.0/peer/"+id+"/deltas",
		strings.NewReader(string(delta.JSON())))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+adminToken)
	reply, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer func() { _ = reply.Body.Close() }()
	verdict, err := io.ReadAll(reply.Body)
	if err == nil && !strings.Contains(string(verdict), `"admitted"`) {
		err = fmt.Errorf("a delta was not admitted: %s", verdict)
	}
	return err
}

func (b bench) uncached(ctx context.Context, data dataset) error {
	ours, err := b.startOurs(ctx, data, servedStore)
	if err != nil {
		return err
	}
	defer ours.stop()
	reference, err := b.startReference(ctx, data)
	if err != nil {
		return err
	}
	defer reference.stop()
	for _, c := range []struct {
		work, name string
		target     float64
	}{{"long form", "longForm", 8}, {"one operation", "history1", 6}, {"ten operations", "history10", 200}} {
		t := data.targets[c.name]
		_, _, oursErr := ours.once(ctx, t)
		_, _, referenceErr := reference.once(ctx, t)
		figures, err := b.interleaved(b.load(ctx, ours, t.DID+uncached), b.load(ctx, reference, t.DID))
		if err := errors.Join(oursErr, referenceErr, err); err != nil {
			return err
		}
		row{"HTTP, `noCache`, " + c.work, "/s", "reference", figures[0], figures[1], false, c.target}.print()
	}
	return nil
}

// random asks a new process for DIDs from all over a store, and for none of them twice.
func (b bench) random(ctx context.Context, large, standard dataset) error {
	eachOnce := func(data dataset) (sample, error) {
		ids, err := b.shuffledDIDs(data)
		return func() (float64, error) {
			s, err := b.startOurs(ctx, data, servedStore)
			if err != nil {
				return 0, err
			}
			defer s.stop()
			var asked atomic.Int64
			return b.loadWith(ctx, s, func() (string, bool) {
				i := int(asked.Add(1)) - 1
				return ids[i%len(ids)], i < len(ids)
			})()
		}, err
	}
	ofLarge, largeErr := eachOnce(large)
	ofStandard, standardErr := eachOnce(standard)
	if err := errors.Join(largeErr, standardErr); err != nil {
		return err
	}
	reference, err := b.startReference(ctx, standard)
	if err != nil {
		return err
	}
	defer reference.stop()
	rates, err := b.interleaved(ofLarge, ofStandard, b.load(ctx, reference, standard.targets["history1"].DID))
	if err == nil {
		const work = "tenfold archive, random DIDs, none cached"
		row{work, "/s", "reference on one operation", rates[0], rates[2], false, 4}.print()
		row{work, "/s", "standard archive", rates[0], rates[1], false, 1 / 1.5}.print()
	}
	return err
}
