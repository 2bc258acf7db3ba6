package ipfs

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/ipfs/go-cid"
	"github.com/multiformats/go-multihash"
	"golang.org/x/sync/semaphore"
)

const (
	// minPause is how long a source that says it is busy is left alone, if it does not name a time.
	minPause = time.Second
	// recheckInterval is how long a source that has failed on good files is not asked for them again.
	recheckInterval = 5 * time.Second
)

// A monitored source remembers how its requests went. Kubo and gateways answer a lost file with a 5xx or with
// silence, just as they answer every file when their own back end is down. Only a good file tells the two apart.
type monitored struct {
	source
	// name and setting stand for the source in a problem that anyone may see.
	name, setting string
	// checking lets one check of good files serve all who wait for it.
	checking *semaphore.Weighted

	mu sync.Mutex // Guards the rest.
	// Nothing is sent before pausedUntil, because of pausedBy.
	pausedUntil time.Time
	pausedBy    error
	// doubt is the last failure, until the source next serves a file or plainly lacks one.
	doubt error
	// patience is what the request behind doubt had, and recheckAt when good files are next tried.
	patience  time.Duration
	recheckAt time.Time
	// lastServed is undefined until the source has served a file.
	lastServed cid.Cid
}

func monitor(s source, name, setting string) *monitored {
	return &monitored{source: s, name: name, setting: setting, checking: semaphore.NewWeighted(1)}
}

// fetch gives up when no byte has come for as long as patience.
func (m *monitored) fetch(ctx context.Context, id cid.Cid, maxSize int, patience time.Duration) ([]byte, error) {
	if err := m.pause(); err != nil {
		return nil, err
	}
	if ctx.Err() != nil {
		return nil, ErrTimedOut
	}
	reading, cancel := context.WithCancel(ctx)
	defer cancel()
	idle := time.AfterFunc(patience, cancel)
	defer idle.Stop()
	data, err := m.read(reading, id, maxSize, func() { idle.Reset(patience) })
	if err != nil && reading.Err() != nil {
		err = fmt.Errorf("%w: %w", ErrTimedOut, err)
	}

	m.heed(err)
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case isInline(id): // The CID holds the bytes itself, so the outcome says nothing of the source.
	case err == nil:
		m.doubt, m.recheckAt, m.lastServed = nil, time.Time{}, id
	case errors.Is(err, errNotFound) || errors.Is(err, errTooLarge) || errors.Is(err, errDirectory):
		m.doubt, m.recheckAt = nil, time.Time{}
	default:
		m.doubt, m.patience = err, patience
	}
	return data, err
}

func isInline(id cid.Cid) bool { return id.Prefix().MhType == multihash.IDENTITY }

// pause fails while the source has asked to be left alone.
func (m *monitored) pause() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Now().Before(m.pausedUntil) {
		return m.pausedBy
	}
	return nil
}

// heed starts a pause if an error asks for one.
func (m *monitored) heed(err error) {
	status, ok := errors.AsType[statusError](err)
	if !ok || !status.isBusy() {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if until := time.Now().Add(max(status.retryAfter, minPause)); until.After(m.pausedUntil) {
		m.pausedUntil, m.pausedBy = until, err
	}
}

// check fails unless the source works.
func (m *monitored) check(ctx context.Context, knownGood func() []string) error {
	if err := m.checking.Acquire(ctx, 1); err != nil {
		return err
	}
	defer m.checking.Release(1)
	if err := m.pause(); err != nil {
		return err
	}
	probing, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	if err := m.probe(probing); err != nil {
		m.heed(err)
		return err
	}

	m.mu.Lock()
	doubt, patience, recheckAt, lastServed := m.doubt, m.patience, m.recheckAt, m.lastServed
	m.mu.Unlock()
	if doubt == nil {
		return nil
	}
	if time.Now().Before(recheckAt) {
		return fmt.Errorf("%w: %w", errFailsOnGoodFiles, doubt)
	}
	// There are several, since whoever anchored one of them may have withdrawn it on purpose.
	good := []cid.Cid{lastServed}
	for _, uri := range knownGood() {
		if id, err := cid.Decode(uri); err == nil && !slices.Contains(good, id) {
			good = append(good, id)
		}
	}
	if good = slices.DeleteFunc(good, func(id cid.Cid) bool { return !id.Defined() || isInline(id) }); len(good) == 0 {
		return fmt.Errorf("%w: %w", errFailsOnEveryFile, doubt)
	}
	return m.tryGoodFiles(ctx, good, patience)
}

func (m *monitored) tryGoodFiles(ctx context.Context, good []cid.Cid, patience time.Duration) (err error) {
	for _, id := range good {
		// The first byte is enough, so the limit is 0 and "too large" is success.
		_, err = m.fetch(ctx, id, 0, patience)
		if err == nil || errors.Is(err, errTooLarge) || errors.Is(err, errNotFound) {
			return nil
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.recheckAt = time.Now().Add(recheckInterval)
	return fmt.Errorf("%w: %w", errFailsOnGoodFiles, err)
}
