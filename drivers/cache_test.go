package drivers_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
)

// A countingCache stands before a driver whose versionId is the number of the call.
type countingCache struct {
	drivers.Driver
	calls, revision atomic.Int64
}

// newCountingCache has each call of the driver end with what finish returns.
func newCountingCache(finish func(context.Context) error) *countingCache {
	c := &countingCache{}
	c.Driver = drivers.Cached(driverFunc(func(ctx context.Context, _ did.DID, _ drivers.Options) (did.Result, error) {
		call := c.calls.Add(1)
		return did.Result{Metadata: did.Metadata{VersionID: strconv.FormatInt(call, 10)}}, finish(ctx)
	}), func(context.Context) (int64, error) { return c.revision.Load(), nil })
	return c
}

func until(released <-chan struct{}) func(context.Context) error {
	return func(ctx context.Context) error {
		select {
		case <-released:
			return nil
		case <-ctx.Done():
			return did.ErrUnavailable.Wrap(ctx.Err(), "cut short")
		}
	}
}

func firstRevision(context.Context) (int64, error) { return 1, nil }

func TestCacheKeepsAnswersForOneRevision(t *testing.T) {
	for _, test := range []struct {
		name    string
		options drivers.Options
		err     error
		calls   int64
	}{
		{"document", drivers.Options{}, nil, 2},
		{"not found", drivers.Options{}, did.ErrNotFound.Withf("no such DID"), 2},
		{"unavailable", drivers.Options{}, did.ErrUnavailable.Withf("try again"), 6},
		{"error without a kind", drivers.Options{}, errors.New("broken"), 6},
		{"noCache", drivers.Options{NoCache: true}, nil, 6},
	} {
		cache := newCountingCache(func(context.Context) error { return test.err })
		for _, revision := range []int64{1, 1, 1, 2, 2, 2} {
			cache.revision.Store(revision)
			if _, err := cache.Resolve(t.Context(), parseURL(t, "did:one:a").DID, test.options); !errors.Is(err, test.err) {
				t.Errorf("%s: got %v", test.name, err)
			}
		}
		if got := cache.calls.Load(); got != test.calls {
			t.Errorf("%s: the driver was asked %d times, want %d", test.name, got, test.calls)
		}
	}
}

func TestCacheTellsQuestionsApart(t *testing.T) {
	cache := newCountingCache(func(context.Context) error { return nil })
	for range 2 {
		for i, question := range []struct {
			id      string
			options drivers.Options
		}{
			{"did:one:a", drivers.Options{}},
			{"did:one:A", drivers.Options{}},
			{"did:one:a", drivers.Options{VersionID: "1"}},
			{"did:one:a", drivers.Options{InitialState: "1"}},
			{"did:one:a", drivers.Options{VersionTime: new(time.Time{})}},
			{"did:one:a", drivers.Options{VersionTime: new(time.Unix(1, 0))}},
		} {
			got, err := cache.Resolve(t.Context(), parseURL(t, question.id).DID, question.options)
			if err != nil || got.Metadata.VersionID != strconv.Itoa(i+1) {
				t.Errorf("question %d got the answer to %s, %v", i+1, got.Metadata.VersionID, err)
			}
		}
	}
}

func TestCacheDoesNotAnswerWithoutARevision(t *testing.T) {
	var failure error
	cache := drivers.Cached(answering(did.Result{}, nil), func(context.Context) (int64, error) { return 0, failure })
	id := parseURL(t, "did:one:a").DID
	if _, err := cache.Resolve(t.Context(), id, drivers.Options{}); err != nil {
		t.Fatal(err)
	}
	failure = errors.New("disk gone")
	if _, err := cache.Resolve(t.Context(), id, drivers.Options{}); !errors.Is(err, did.ErrUnavailable) || !errors.Is(err, failure) {
		t.Errorf("got %v", err)
	}
}

func TestConcurrentMissesShareWorkAndAnotherTakesOverFromOneThatLeaves(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		released, id := make(chan struct{}), parseURL(t, "did:one:a").DID
		cache := newCountingCache(until(released))
		impatient, giveUp := context.WithCancel(t.Context())
		var callers sync.WaitGroup
		ask := func(ctx context.Context, want error) {
			callers.Go(func() {
				if _, err := cache.Resolve(ctx, id, drivers.Options{}); !errors.Is(err, want) {
					t.Errorf("got %v, want %v", err, want)
				}
			})
			synctest.Wait()
		}
		ask(impatient, context.Canceled)
		for range 5 {
			ask(t.Context(), nil)
		}
		giveUp()
		synctest.Wait()
		close(released)
		callers.Wait()
		if got := cache.calls.Load(); got != 2 {
			t.Errorf("the driver was asked %d times", got)
		}
	})
}

func TestCallerDoesNotJoinWorkOnOlderEvidence(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		released, id := make(chan struct{}), parseURL(t, "did:one:a").DID
		cache := newCountingCache(until(released))
		var callers sync.WaitGroup
		for _, want := range []string{"1", "2"} {
			cache.revision.Add(1)
			callers.Go(func() {
				if got, err := cache.Resolve(t.Context(), id, drivers.Options{}); err != nil || got.Metadata.VersionID != want {
					t.Errorf("caller %s got the answer to %s, %v", want, got.Metadata.VersionID, err)
				}
			})
			synctest.Wait()
		}
		close(released)
		callers.Wait()
	})
}

func TestWorkEndsWithItsLastCaller(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		// The bubble also fails the test if a goroutine is left behind.
		_, err := newCountingCache(until(nil)).Resolve(ctx, parseURL(t, "did:one:a").DID, drivers.Options{})
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("got %v", err)
		}
	})
}

func TestCallersDoNotShareAResult(t *testing.T) {
	original := func() did.Result {
		return did.Result{
			Document: did.Document(`{}`),
			Metadata: did.Metadata{EquivalentID: []string{"did:one:b"}, Method: []byte(`{}`)},
			Evidence: did.Evidence{Height: new(int64(7)), Synced: new(true)},
		}
	}
	cache := drivers.Cached(answering(original(), nil), firstRevision)
	for range 3 {
		got, err := cache.Resolve(t.Context(), parseURL(t, "did:one:a").DID, drivers.Options{})
		if err != nil || !reflect.DeepEqual(got, original()) {
			t.Fatalf("got %+v, %v", got, err)
		}
		got.Document[0], got.Metadata.Method[0], got.Metadata.EquivalentID[0] = '!', '!', "!"
		*got.Evidence.Height, *got.Evidence.Synced = 0, false
	}
}

// A DID and its options are slices of a request, which can be far longer than they are.
func TestCacheDoesNotKeepTheRequestsAlive(t *testing.T) {
	const requests, padding = 400, 60_000
	heapSize := func() uint64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return stats.HeapAlloc
	}
	echo := driverFunc(func(_ context.Context, id did.DID, options drivers.Options) (did.Result, error) {
		return did.Result{Metadata: did.Metadata{CanonicalID: id.String(), VersionID: options.VersionID}}, nil
	})
	router := drivers.NewRouter(drivers.Route{Method: "one", Driver: drivers.Cached(echo, firstRevision), TakesInitialState: true})
	before := heapSize()
	for i := range requests {
		url := parseURL(t, fmt.Sprintf("did:one:%d?versionId=1&initial-state=x%s", i, strings.Repeat("&", padding)))
		if _, err := router.Resolve(t.Context(), url); err != nil {
			t.Fatal(err)
		}
	}
	if after := heapSize(); after > before+requests*padding/4 {
		t.Errorf("%d small answers hold %d bytes", requests, after-before)
	}
	runtime.KeepAlive(router)
}

// fingerprinted answers with the fingerprint that each DID has, and counts how often it is asked.
type fingerprinted struct {
	fingerprints map[string]int64
	calls        int
}

func (f *fingerprinted) Fingerprint(_ context.Context, id did.DID) (int64, error) {
	return f.fingerprints[id.ID()], nil
}

func (f *fingerprinted) Resolve(_ context.Context, id did.DID, _ drivers.Options) (did.Result, error) {
	f.calls++
	return did.Result{Metadata: did.Metadata{VersionID: strconv.FormatInt(f.fingerprints[id.ID()], 10)}}, nil
}

func TestNewEvidenceInvalidatesOnlyItsOwnDID(t *testing.T) {
	next, revision := &fingerprinted{fingerprints: map[string]int64{}}, int64(0)
	cache := drivers.Cached(next, func(context.Context) (int64, error) { return revision, nil })
	expect := func(name string, noCache bool, version string, calls int) {
		t.Helper()
		got, err := cache.Resolve(t.Context(), parseURL(t, "did:one:"+name).DID, drivers.Options{NoCache: noCache})
		if err != nil || got.Metadata.VersionID != version || next.calls != calls {
			t.Errorf("%s: got version %s, %v, after %d calls", name, got.Metadata.VersionID, err, next.calls)
		}
	}
	expect("a", false, "0", 1)
	expect("b", false, "0", 2)
	next.fingerprints["a"], revision = 1, 1
	expect("b", false, "0", 2)
	expect("b", true, "0", 2)
	expect("a", false, "1", 3)
	// Another process has written, and the revision does not show it yet.
	next.fingerprints["a"] = 2
	expect("a", true, "2", 4)
}
