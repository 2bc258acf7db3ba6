//go:build integration

package integration

import (
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/didresolver/didresolver"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

// expectCutOff takes a server that has stored create("a") and nothing else.
func (s *server) expectCutOff(problem, height string) {
	s.t.Helper()
	s.await(func(state didresolver.Sync) bool { return !state.Synced && strings.Contains(state.Problem, problem) })
	equal(s.t, s.expect(didOf("a"), http.StatusOK, "a").evidence(), "node "+height+" false")
	equal(s.t, s.expect(create("b").LongForm(st.ION), http.StatusOK, "b").evidence(), "identifier "+height+" false")
	contains(s.t, s.expect(didOf("b"), http.StatusServiceUnavailable).body, problem)
	s.expect(didOf("a")+"?noCache=true", http.StatusServiceUnavailable)
}

func TestBitcoinGoesAwayAndComesBack(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	n.publish(create("a"))
	s := n.serve()
	s.catchUp(n)
	s.expect(didOf("b"), http.StatusNotFound) // The cache must not keep saying so.

	n.btcd.stop(syscall.SIGTERM)
	s.expectCutOff("the connection to the Bitcoin node is refused", "121")
	s.expectMetrics(`observer_node_up{network="ion",node="bitcoin"} 0`, `observer_synced{network="ion"} 0`)

	n.btcd.start()
	n.publish(create("b"))
	equal(t, s.catchUp(n).Reorgs, 0)
	s.expect(didOf("b"), http.StatusOK, "b")
}

func TestIPFSGoesAwayAndComesBack(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	n.publish(create("a"))
	servers := []*server{n.serve(), n.serve("IPFS_API_URL=", "IPFS_GATEWAY_URL="+withCredentials(n.kubo.gateway))}
	for _, s := range servers {
		s.catchUp(n)
	}
	batch := batchOf(create("b"), update(1, st.AddService("updated")))
	n.kubo.publish(batch)

	n.kubo.stop(syscall.SIGTERM)
	n.anchor("x", fee, batch)
	n.mine(1)
	for _, s := range servers {
		s.await(func(state didresolver.Sync) bool { return state.Height == 122 })
		s.expectCutOff("cannot be reached", "122")
		s.expectMetrics(`observer_node_up{network="ion",node="ipfs"} 0`, `observer_missing_files{network="ion"} 0`)
	}

	n.kubo.start()
	for _, s := range servers {
		equal(t, s.catchUp(n).MissingFiles, 0)
		s.expect(didOf("a"), http.StatusOK, "a", "updated")
		s.expect(didOf("b"), http.StatusOK, "b")
	}
}

func TestUnfitBitcoinNode(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	n.publish(create("a"))
	expect := func(s *server, problem string) {
		t.Helper()
		state := s.await(func(state didresolver.Sync) bool { return strings.Contains(state.Problem, problem) })
		if state.Synced || state.BitcoinUp || state.Height != -1 {
			t.Errorf("%s: got %+v", problem, state)
		}
		contains(t, s.expect(didOf("a"), http.StatusServiceUnavailable).body, problem)
		contains(t, s.log(), problem)
	}
	expect(n.serve("ION_BITCOIN_CHAIN=mainnet"), "is on the chain simnet, but this network is set to mainnet")
	expect(n.serve("ION_BITCOIN_URL=http://"+user+":"+password+"x@"+n.btcd.address), "refuses the credentials")

	n.btcd.stop(syscall.SIGTERM)
	withIndex := n.btcd.args
	n.btcd.args = slices.DeleteFunc(slices.Clone(withIndex), func(flag string) bool { return flag == "--txindex" })
	n.btcd.start()
	s := n.serve()
	expect(s, "has no transaction index")
	// Only writers and fees need the index.
	withoutFees := n.serve("ION_FEE_RULES=off")
	withoutFees.catchUp(n)
	withoutFees.expect(didOf("a"), http.StatusOK, "a")

	n.btcd.stop(syscall.SIGTERM)
	n.btcd.args = withIndex
	n.btcd.start()
	s.catchUp(n)
	s.expect(didOf("a"), http.StatusOK, "a")
}
