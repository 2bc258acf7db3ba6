package protocol_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/document"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// summariesOf needs no keys, since each summary says whether its signature holds.
func summariesOf(moves []move) []protocol.Summary {
	summaries := make([]protocol.Summary, len(moves))
	for i, m := range moves {
		s := protocol.Summary{Type: m.kind, Position: evidence.At(int64(i), 0), Signature: protocol.SignatureValid}
		if m.kind == protocol.Update {
			s.Spends, s.UpdateCommitment = fmt.Sprint("u", m.key), fmt.Sprint("u", m.next)
		} else {
			s.Spends, s.RecoveryCommitment, s.UpdateCommitment = fmt.Sprint("r", m.key), fmt.Sprint("r", m.next), fmt.Sprint("u", m.nextUpdate)
		}
		if m.forged {
			s.Signature = protocol.SignatureInvalid
		}
		summaries[i] = s
	}
	return summaries
}

// tangle returns a history whose updates mostly lead from one key to the next, and whose recovers begin anywhere.
func tangle(random *rand.Rand) []move {
	moves, keys, recovers := []move{{kind: protocol.Create}}, 2+random.IntN(20), 0
	for range 4 * keys {
		m := move{kind: protocol.Update, key: random.IntN(keys), next: random.IntN(keys + 1), forged: random.IntN(10) == 0}
		switch n := random.IntN(8); {
		case n < 2:
			m = move{kind: protocol.Recover, key: recovers, next: recovers + 1, nextUpdate: random.IntN(1 + m.key)}
			recovers++
		case n < 6:
			m.next = (m.key + 1) % keys
		}
		moves = append(moves, m)
	}
	return moves
}

func TestCyclesGiveTheCompilationOfEachPrefix(t *testing.T) {
	rules := protocol.SpecificationRules()
	for seed := range uint64(400) {
		moves := tangle(rand.New(rand.NewPCG(seed, 1)))
		var wantVersions, inForce []int
		firstVersion := map[int]int{}
		for n := range moves {
			_, now := compile(rules, moves[:n+1])
			if slices.Equal(now, inForce) {
				continue
			}
			for _, i := range now {
				if _, hasCounted := firstVersion[i]; !hasCounted {
					firstVersion[i] = len(wantVersions)
				}
			}
			wantVersions, inForce = append(wantVersions, n), now
		}
		history := must(rules.Compile(t.Context(), document.State{}, summariesOf(moves), nil))
		if !slices.EqualFunc(history.Versions, wantVersions, func(v protocol.Version, n int) bool { return v.Position.Height() == int64(n) }) {
			t.Fatalf("seed %d: got the versions %v, want them at %v", seed, history.Versions, wantVersions)
		}
		for i, v := range history.Verdicts {
			version, hasCounted := firstVersion[i]
			if (v.Status == protocol.Applied) != slices.Contains(inForce, i) || (v.Status == protocol.Ignored) == hasCounted || v.Version != version {
				t.Fatalf("seed %d: move %d of %+v has the verdict %+v", seed, i, moves, v)
			}
		}
	}
}

// BenchmarkRecoversIntoACycle has as many recovers as keys, and leaves out the signatures.
func BenchmarkRecoversIntoACycle(b *testing.B) {
	type link struct{ key, next int }
	for _, shape := range []struct {
		name    string
		updates func(i, n int) []link
		start   func(i, n int) int
	}{
		{"one-start", func(i, n int) []link { return []link{{i, (i + 1) % n}} }, func(int, int) int { return 0 }},
		{"each-start", func(i, n int) []link { return []link{{i, (i + 1) % n}} }, func(i, _ int) int { return i }},
		{"growing-tail", func(i, _ int) []link { return []link{{i, max(i-1, 1-i)}} }, func(i, _ int) int { return i }},
		{"ways-out", func(i, n int) []link { return []link{{i, (i + 1) % n}, {i, n}, {n + i, n + i + 1}} }, func(i, _ int) int { return i }},
		{"many-cycles", func(i, _ int) []link { return []link{{i, max(i-1, 0)}, {i, i + 1}} }, func(int, int) int { return 0 }},
	} {
		for _, n := range []int{500, 5000} {
			moves := []move{{kind: protocol.Create}}
			for i := range n {
				for _, l := range shape.updates(i, n) {
					moves = append(moves, move{kind: protocol.Update, key: l.key, next: l.next})
				}
			}
			for i := range n {
				moves = append(moves, move{kind: protocol.Recover, key: i, next: i + 1, nextUpdate: shape.start(i, n)})
			}
			summaries := summariesOf(moves)
			b.Run(fmt.Sprint(shape.name, "/", n), func(b *testing.B) {
				for b.Loop() {
					must(protocol.SpecificationRules().Compile(b.Context(), document.State{}, summaries, nil))
				}
			})
		}
	}
}
