package protocol_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/slowtest"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A move is an operation as the naive compiler sees it, with numbers for keys.
type move struct {
	kind                    protocol.OperationType
	key, next, nextUpdate   int
	service                 string
	forged, waits, mismatch bool
}

// randomMove draws from so few keys that forks, cycles and reuse are common.
func randomMove(random *rand.Rand, n int) move {
	kinds := slices.Concat(
		slices.Repeat([]protocol.OperationType{protocol.Update}, 11), slices.Repeat([]protocol.OperationType{protocol.Recover}, 4),
		slices.Repeat([]protocol.OperationType{protocol.Create}, 4), []protocol.OperationType{protocol.Deactivate})
	m := move{
		kind: kinds[random.IntN(len(kinds))], service: "s" + strconv.Itoa(n),
		key: random.IntN(3), next: random.IntN(4), nextUpdate: random.IntN(3),
		forged: random.IntN(10) == 0, waits: random.IntN(10) == 0, mismatch: random.IntN(10) == 0,
	}
	if m.kind == protocol.Create {
		m.service, m.next, m.nextUpdate, m.forged = "c", 0, 0, false
	}
	return m
}

func (m move) step(o owner) step {
	s := o.create
	switch m.kind {
	case protocol.Update:
		s = o.update(m.key, m.next, m.service)
	case protocol.Recover:
		s = o.recover(m.key, m.next, m.nextUpdate, m.service)
	case protocol.Deactivate:
		s = o.deactivate(m.key)
	case protocol.Create:
	}
	if m.forged {
		s = s.forged()
	}
	if m.mismatch {
		s = s.mismatched()
	}
	if m.waits {
		s = s.without(st.Chunk)
	}
	return s
}

// follow returns the indices of the moves that make a chain from a key.
func follow(moves []move, key int, eligible func(move) bool) (chain []int) {
	for spent := []int{key}; ; spent = append(spent, key) {
		i := slices.IndexFunc(moves, func(m move) bool {
			return eligible(m) && m.key == key && !m.forged && (m.kind == protocol.Deactivate || !slices.Contains(spent, m.next))
		})
		if i < 0 {
			return chain
		}
		if chain, key = append(chain, i), moves[i].next; moves[i].kind == protocol.Deactivate {
			return chain
		}
	}
}

// compile is the specification's three passes, from scratch. It returns the state
// as describe would, and the indices of the moves that are in force.
func compile(rules protocol.Rules, moves []move) (state string, inForce []int) {
	create := slices.IndexFunc(moves, func(m move) bool { return m.kind == protocol.Create && (!m.waits || rules.CreateWithoutDelta) })
	if create < 0 {
		return "", nil
	}
	recovers := follow(moves, 0, func(m move) bool { return m.kind == protocol.Recover || m.kind == protocol.Deactivate })
	inForce = append([]int{create}, recovers...)[len(recovers):]
	base := moves[inForce[0]]
	switch {
	case base.kind == protocol.Deactivate:
		return "deactivated[]", inForce
	case base.waits || base.mismatch:
		return fmt.Sprintf("[] r%d -", base.next), inForce
	}
	services, key := []string{base.service}, base.nextUpdate
	for _, i := range follow(moves, key, func(m move) bool { return m.kind == protocol.Update && !m.waits && !m.mismatch }) {
		services, key, inForce = append(services, moves[i].service), moves[i].next, append(inForce, i)
	}
	slices.Sort(inForce)
	return fmt.Sprintf("[%s] r%d u%d", strings.Join(services, ","), base.next, key), inForce
}

func TestVersionsAreTheCompilationOfEachPrefix(t *testing.T) {
	slowtest.SkipIfShort(t)
	t.Parallel()
	o := newOwner()
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		rules := bothRules()[seed%2]
		var moves []move
		var steps []step
		var want []string
		var inForce []int
		for n := range 4 + random.IntN(16) {
			moves = append(moves, randomMove(random, n))
			steps = append(steps, moves[n].step(o))
			state, now := compile(rules, moves)
			if !slices.Equal(now, inForce) {
				want, inForce = append(want, fmt.Sprint(n, " ", state)), now
			}
		}

		history := replay(rules, steps...)
		var got []string
		for i, v := range history.Versions {
			got = append(got, fmt.Sprint(v.Position.Height()-firstHeight, " ", describe(history.States[i])))
		}
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d: %+v\n got %q\nwant %q", seed, moves, got, want)
		}
		for i, verdict := range history.Verdicts {
			if (verdict.Status == protocol.Applied) != slices.Contains(inForce, i) {
				t.Fatalf("seed %d: %+v\nmove %d is %s, but those in force are %v", seed, moves, i, verdict.Status, inForce)
			}
		}
	}
}
