package protocol_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// longHistory has enough links for its signatures to be checked in parallel. Ahead
// of some stands a forgery, which leads on along the chain or off to a key whose
// operations are soundly signed. The first forgery comes at the given link.
func longHistory(random *rand.Rand, firstForgery int) []move {
	const links, aside = 48, 100
	moves, recoveries := []move{{kind: protocol.Create, service: "c"}}, 0
	for link := range links {
		m := move{kind: protocol.Update, key: link, next: link + 1, service: "s" + strconv.Itoa(link)}
		if random.IntN(16) == 0 {
			m.kind, m.key, m.next, m.nextUpdate = protocol.Recover, recoveries, recoveries+1, link+1
			recoveries++
		}
		if link == firstForgery || link > firstForgery && random.IntN(6) == 0 {
			forgery := m
			forgery.service, forgery.forged = "forged", true
			if random.IntN(2) == 0 {
				forgery.next = aside + link
			}
			moves = append(moves, forgery,
				move{kind: m.kind, key: aside + link, next: m.next, nextUpdate: m.nextUpdate, service: "aside"},
				move{kind: protocol.Deactivate, key: recoveries, forged: true})
		}
		moves = append(moves, m)
	}
	return moves
}

func TestLongHistoryWithForgeries(t *testing.T) {
	t.Parallel()
	o := newOwner()
	for seed, firstForgery := range []int{0, 1, 16, 31, 32, 40, 47, 48} {
		random, rules := rand.New(rand.NewPCG(uint64(seed), 0)), bothRules()[seed%2]
		moves := longHistory(random, firstForgery)
		if seed%3 == 1 {
			random.Shuffle(len(moves), func(i, j int) { moves[i], moves[j] = moves[j], moves[i] })
		}
		var steps []step
		var wantVersions, gotVersions []int64
		var inForce []int
		for n, m := range moves {
			steps = append(steps, m.step(o))
			if _, now := compile(rules, moves[:n+1]); !slices.Equal(now, inForce) {
				wantVersions, inForce = append(wantVersions, firstHeight+int64(n)), now
			}
		}
		history := replay(rules, steps...)
		for _, v := range history.Versions {
			gotVersions = append(gotVersions, v.Position.Height())
		}
		if !slices.Equal(gotVersions, wantVersions) {
			t.Errorf("seed %d: versions at %v, want %v", seed, gotVersions, wantVersions)
		}
		var services string
		var recovery, update int
		want, _ := compile(rules, moves)
		if _, err := fmt.Sscanf(want, "%s r%d u%d", &services, &recovery, &update); err != nil || update != 48 {
			t.Fatalf("seed %d: the owner's chain should reach its last key, but gives %q: %v", seed, want, err)
		}
		if got := history.Current; serviceIDs(got) != services || !commitsTo(got, recoveryKey(recovery), updateKey(update)) {
			t.Errorf("seed %d: got %s, want %s", seed, describe(got), want)
		}
		for i, verdict := range history.Verdicts {
			isSigned := verdict.Signer != ""
			if (verdict.Status == protocol.Applied) != slices.Contains(inForce, i) ||
				moves[i].forged && verdict.Status != protocol.Ignored || moves[i].kind != protocol.Create && isSigned == moves[i].forged {
				t.Errorf("seed %d: %+v is %s, and signed is %v", seed, moves[i], verdict.Status, isSigned)
			}
		}
	}
}

func commitsTo(state protocol.State, recovery, update st.Key) bool {
	return state.RecoveryCommitment == recovery.Commitment() && state.UpdateCommitment == update.Commitment()
}
