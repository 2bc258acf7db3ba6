// Package faulttest makes a stand-in for a node fail at random, as real nodes and their proxies do.
package faulttest

import (
	"math/rand/v2"
	"net/http"
	"sync"
	"time"
)

// Stall is how long a stalled call is held before its connection is cut.
const Stall = 200 * time.Millisecond

// Random returns a function that spoils a share of all calls, and reports whether it has answered in the node's place.
func Random(seed uint64, share float64) func(http.ResponseWriter, *http.Request) bool {
	var mu sync.Mutex
	random := rand.New(rand.NewPCG(seed, 1))
	return func(w http.ResponseWriter, _ *http.Request) bool {
		mu.Lock()
		isSpoiled, fault := random.Float64() < share, random.IntN(9)
		mu.Unlock()
		if !isSpoiled {
			return false
		}
		switch fault {
		case 0:
			time.Sleep(Stall / 10)
			return false
		case 1:
			time.Sleep(Stall)
			panic(http.ErrAbortHandler)
		case 2:
			panic(http.ErrAbortHandler)
		case 3:
			w.Header().Set("Content-Length", "100")
			_, _ = w.Write([]byte(`{"result":`)) // The reply is meant to be cut short.
		case 4:
			w.WriteHeader(http.StatusNotFound)
		default:
			http.Error(w, "<html>Sorry</html>", []int{
				http.StatusOK, http.StatusTooManyRequests, http.StatusInternalServerError,
				http.StatusServiceUnavailable,
			}[fault-5])
		}
		return true
	}
}
