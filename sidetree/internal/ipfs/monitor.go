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

	"github.com/didresolver/didresolver/internal/method/nodecall"
)

const (
	// minPause is how long a source that says it is busy is left alone, if it does not name a time.
	minPause = time.Second
	// recheckInterval is how long a source that has failed on good files is not asked for them again.
	recheckInterval = 5 * time.Second
)

// A monitored source tracks whether it is healthy. Kubo and gateways answer a request for a lost file with a 5xx
// or not at all, which is also how they answer every request when their back end is down. Only a request for a
// file that is known to exist tells the two cases apart.
type monitored struct {
	source
	// name and setting identify the source in messages for clients, which must not show its address.
	name, setting string
	// checking admits one health check at a time, so that those who wait can use its result.
	checking *semaphore.Weighted
	// pause holds requests back while the source is busy.
	pause nodecall.Pause

	mu sync.Mutex // Guards the rest.
	// lastErr is the last failure. It is cleared when the source serves a file or answers that it lacks one.
	lastErr error
	// idleTimeout is that of the request that failed, and recheckAt is when known files are next tried.
	idleTimeout time.Duration
	recheckAt   time.Time
	// lastServed is undefined until the source has served a file.
	lastServed cid.Cid
}

func monitor(s source, name, setting string) *monitored {
	return &monitored{source: s, name: name, setting: setting, checking: semaphore.NewWeighted(1)}
}

// fetch reads a file and records the outcome. It gives up when no byte has arrived for idleTimeout.
func (m *monitored) fetch(ctx context.Context, id cid.Cid, maxSize int, idleTimeout time.Duration) ([]byte, error) {
	if _, err := m.pause.Remaining(); err != nil {
		return nil, err
	}
	if ctx.Err() != nil {
		return nil, ErrTimedOut
	}
	reading, cancel := context.WithCancel(ctx)
	defer cancel()
	idle := time.AfterFunc(idleTimeout, cancel)
	defer idle.Stop()
	data, err := m.read(reading, id, maxSize, func() { idle.Reset(idleTimeout) })
	if err != nil && reading.Err() != nil {
		err = fmt.Errorf("%w: %w", ErrTimedOut, err)
	}

	m.pauseIfBusy(err)
	m.mu.Lock()
	defer m.mu.Unlock()
	switch {
	case isInline(id): // The CID holds the bytes itself, so the outcome says nothing of the source.
	case err == nil:
		m.lastErr, m.recheckAt, m.lastServed = nil, time.Time{}, id
	case errors.Is(err, errNotFound) || errors.Is(err, errTooLarge) || errors.Is(err, errDirectory):
		m.lastErr, m.recheckAt = nil, time.Time{}
	default:
		m.lastErr, m.idleTimeout = err, idleTimeout
	}
	return data, err
}

func isInline(id cid.Cid) bool { return id.Prefix().MhType == multihash.IDENTITY }

// pauseIfBusy starts a pause if err says that the source is busy.
func (m *monitored) pauseIfBusy(err error) {
	if status, ok := errors.AsType[statusError](err); ok && status.isBusy() {
		m.pause.Extend(max(status.retryAfter, minPause), err)
	}
}

// check fails unless the source works.
func (m *monitored) check(ctx context.Context, knownGood func() []string) error {
	if err := m.checking.Acquire(ctx, 1); err != nil {
		return err
	}
	defer m.checking.Release(1)
	if _, err := m.pause.Remaining(); err != nil {
		return err
	}
	probing, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	if err := m.probe(probing); err != nil {
		m.pauseIfBusy(err)
		return err
	}

	m.mu.Lock()
	lastErr, idleTimeout, recheckAt, lastServed := m.lastErr, m.idleTimeout, m.recheckAt, m.lastServed
	m.mu.Unlock()
	if lastErr == nil {
		return nil
	}
	if time.Now().Before(recheckAt) {
		return fmt.Errorf("%w: %w", errFailsOnGoodFiles, lastErr)
	}
	// Several files are tried, since whoever anchored one of them may have withdrawn it on purpose.
	good := []cid.Cid{lastServed}
	for _, uri := range knownGood() {
		if id, err := cid.Decode(uri); err == nil && !slices.Contains(good, id) {
			good = append(good, id)
		}
	}
	if good = slices.DeleteFunc(good, func(id cid.Cid) bool { return !id.Defined() || isInline(id) }); len(good) == 0 {
		return fmt.Errorf("%w: %w", errFailsOnEveryFile, lastErr)
	}
	return m.tryGoodFiles(ctx, good, idleTimeout)
}

func (m *monitored) tryGoodFiles(ctx context.Context, good []cid.Cid, idleTimeout time.Duration) (err error) {
	for _, id := range good {
		// The first byte is enough, so the limit is 0 and "too large" is success.
		_, err = m.fetch(ctx, id, 0, idleTimeout)
		if err == nil || errors.Is(err, errTooLarge) || errors.Is(err, errNotFound) {
			return nil
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.recheckAt = time.Now().Add(recheckInterval)
	return fmt.Errorf("%w: %w", errFailsOnGoodFiles, err)
}
