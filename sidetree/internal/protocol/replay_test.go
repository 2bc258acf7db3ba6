package protocol_test

import (
	"context"
	"encoding/base64"
	"fmt"
	"math/big"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocoltest"

	"github.com/btcsuite/btcd/btcec/v2"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/document"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A step is an operation in a batch of its own, and the files that never came.
type step struct {
	st.Operation
	omitted []st.File
}

func whole(op st.Operation) step { return step{Operation: op} }

func (s step) without(files ...st.File) step { return step{s.Operation, files} }

// mismatched ships another delta than the one hashed.
func (s step) mismatched() step {
	s.Delta = st.Delta(updateKey(3), st.AddService("swapped"))
	return s
}

func (s step) forged() step { return whole(s.Resigned(st.NewKey("stranger"), nil)) }

func (s step) withSignature(change func(r, s *big.Int) []byte) step {
	dot := strings.LastIndex(s.SignedData, ".") + 1
	signature, _ := base64.RawURLEncoding.DecodeString(s.SignedData[dot:])
	s.SignedData = s.SignedData[:dot] + st.Encode(change(new(big.Int).SetBytes(signature[:32]), new(big.Int).SetBytes(signature[32:])))
	return s
}

// An owner makes operations, by key number, that each add one service.
type owner struct{ create step }

func newOwner(patches ...st.Object) owner {
	return owner{whole(st.Create(recoveryKey(0), updateKey(0), append([]st.Object{st.AddService("c")}, patches...)...))}
}

func (o owner) update(key, next int, service string, more ...st.Object) step {
	return whole(st.Update(o.create.Suffix, updateKey(key), updateKey(next), append([]st.Object{st.AddService(service)}, more...)...))
}

func (o owner) recover(key, next, nextUpdate int, service string, more ...st.Object) step {
	patches := append([]st.Object{st.AddService(service)}, more...)
	return whole(st.Recover(o.create.Suffix, recoveryKey(key), recoveryKey(next), updateKey(nextUpdate), patches...))
}

func (o owner) deactivate(key int) step {
	return whole(st.Deactivate(o.create.Suffix, recoveryKey(key)))
}

// replay anchors one step to a block, from firstHeight on.
func replay(rules protocol.Rules, steps ...step) replayed {
	return replayAll(rules, operationsOf(rules, steps))
}

func operationsOf(rules protocol.Rules, steps []step) []protocol.Operation {
	var operations []protocol.Operation
	for i, s := range steps {
		written := st.NewBatch(st.ION, firstHeight+int64(i), s.Operation).Write()
		operations = append(operations, rules.ReadBatch(protocoltest.Anchor(written.Anchor), protocoltest.Lookup(written, s.omitted...)).Operations...)
	}
	return operations
}

// replayed is a history with every state built and every verdict explained.
type replayed struct {
	Versions []protocol.Version
	States   []protocol.State
	Current  protocol.State
	Verdicts []protocol.OperationVerdict
}

func replayAll(rules protocol.Rules, operations []protocol.Operation) replayed {
	ctx := context.Background()
	history := must(rules.Replay(ctx, document.State{}, operations))
	r := replayed{Versions: history.Versions}
	for i := range history.Versions {
		r.Current = must(history.State(ctx, i))
		r.States = append(r.States, r.Current)
	}
	for i := range history.Verdicts {
		r.Verdicts = append(r.Verdicts, must(history.Explain(ctx, i)))
	}
	return r
}

// must is for calls that fail only if an operation cannot be loaded, or a context ends.
func must[Value any](value Value, err error) Value {
	if err != nil {
		panic(err)
	}
	return value
}

type replayCase struct {
	name  string
	steps []step
	// The state, and a letter for each verdict: applied, superseded, ignored or
	// waiting. A capital A is applied, but not in full.
	onION, onSpec string
}

func runReplayCases(t *testing.T, cases []replayCase) {
	t.Helper()
	for _, c := range cases {
		underBoth(t, c.name, c.onION, c.onSpec, func(t *testing.T, rules protocol.Rules) string {
			history := replay(rules, c.steps...)
			outcome := "unpublished: "
			if len(history.Versions) > 0 {
				outcome = describe(history.Current) + ": "
			}
			for _, verdict := range history.Verdicts {
				letter := string(verdict.Status[:1])
				if verdict.Status == protocol.Applied && verdict.Reason != "" {
					letter = "A"
				}
				if verdict.Status != protocol.Applied && verdict.Reason == "" {
					t.Errorf("a %s is %s without a reason", verdict.Operation.Type, verdict.Status)
				}
				outcome += letter
			}
			return outcome
		})
	}
}

func TestChains(t *testing.T) {
	o := newOwner()
	create, update, recovery, deactivate := o.create, o.update, o.recover, o.deactivate
	runReplayCases(t, []replayCase{
		{"nothing", nil, "unpublished: ", ""},
		{"no create", []step{update(0, 1, "a"), recovery(0, 1, 1, "r"), deactivate(0)}, "unpublished: iii", ""},
		{"create", []step{create}, "[c] r0 u0: a", ""},
		{"updates", []step{create, update(0, 1, "a"), update(1, 2, "b")}, "[c,a,b] r0 u2: aaa", ""},
		{"no patches", []step{create, whole(st.Update(create.Suffix, updateKey(0), updateKey(1)))}, "[c] r0 u1: aa", ""},
		{"recover", []step{create, update(0, 1, "a"), recovery(0, 1, 2, "r"), update(2, 3, "b")}, "[r,b] r1 u3: ssaa", ""},
		{"deactivate", []step{create, update(0, 1, "a"), deactivate(0), update(1, 2, "b")}, "deactivated[]: ssai", ""},
		{"deactivate is final", []step{create, deactivate(0), recovery(0, 1, 1, "r"), create}, "deactivated[]: saii", ""},

		{"anchored backwards", []step{update(1, 2, "b"), update(0, 1, "a"), create}, "[c,a,b] r0 u2: aaa", ""},
		{"update before its recover", []step{create, update(2, 3, "a"), recovery(0, 1, 2, "r")}, "[r,a] r1 u3: saa", ""},
		{"deactivate before its recover", []step{deactivate(1), create, recovery(0, 1, 1, "r")}, "deactivated[]: ass", ""},
		{"old update key after a recover", []step{create, recovery(0, 1, 2, "r"), update(0, 1, "a")}, "[r] r1 u2: sai", ""},
		{"update key of another role", []step{create, whole(st.Deactivate(create.Suffix, updateKey(0)))}, "[c] r0 u0: ai", ""},
		{"recovery key of another role", []step{create, whole(st.Update(create.Suffix, recoveryKey(0), updateKey(1)))}, "[c] r0 u0: ai", ""},

		{"update fork", []step{create, update(0, 1, "a"), update(0, 2, "b"), update(2, 3, "d")}, "[c,a] r0 u1: aaii", ""},
		{"recover fork", []step{create, recovery(0, 1, 1, "r"), recovery(0, 2, 2, "s")}, "[r] r1 u1: sai", ""},
		{"recover beats a later deactivate", []step{create, recovery(0, 1, 1, "r"), deactivate(0)}, "[r] r1 u1: sai", ""},

		{"create replayed", []step{create, update(0, 1, "a"), create}, "[c,a] r0 u1: aai", ""},
		{"update replayed", []step{create, update(0, 1, "a"), update(0, 1, "a")}, "[c,a] r0 u1: aai", ""},
		{"recover replayed", []step{create, recovery(0, 1, 1, "r"), update(1, 2, "a"), recovery(0, 1, 1, "r")}, "[r,a] r1 u2: saai", ""},
		{"a reused update key revives its update", []step{create, update(0, 1, "a"), recovery(0, 1, 0, "r")}, "[r,a] r1 u1: saa", ""},

		{"update to itself", []step{create, update(0, 0, "a"), update(0, 1, "b")}, "[c,b] r0 u1: aia", ""},
		{"update cycle", []step{create, update(0, 1, "a"), update(1, 0, "b"), update(1, 2, "d")}, "[c,a,d] r0 u2: aaia", ""},
		{"recover to itself", []step{create, recovery(0, 0, 1, "r")}, "[c] r0 u0: ai", ""},
		{"recover cycle", []step{create, recovery(0, 1, 1, "r"), recovery(1, 0, 2, "s"), deactivate(1)}, "deactivated[]: ssia", ""},
		{"each chain has its own spent keys", []step{
			create, recovery(0, 1, 1, "r"), whole(st.Update(create.Suffix, updateKey(1), recoveryKey(0))),
		}, "[r] r1 r0: saa", ""},
	})
}

func TestProofsThatFail(t *testing.T) {
	o := newOwner()
	create, update, recovery, deactivate := o.create, o.update, o.recover, o.deactivate
	pad := func(n *big.Int) []byte { return n.FillBytes(make([]byte, 32)) }
	highS := update(0, 1, "a").withSignature(func(r, s *big.Int) []byte {
		return append(pad(r), pad(s.Sub(btcec.S256().N, s))...)
	})
	der := update(0, 1, "a").withSignature(func(r, s *big.Int) []byte {
		return slices.Concat([]byte{0x30, 0x45, 0x02, 0x21, 0}, pad(r), []byte{0x02, 0x20}, pad(s))
	})
	zero := update(0, 1, "a").withSignature(func(_, _ *big.Int) []byte { return make([]byte, 64) })
	// Anyone can copy a reveal value into an operation that their own key signs.
	borrowed := recovery(3, 1, 1, "x")
	borrowed.RevealValue = recoveryKey(0).RevealValue()
	misrevealed := update(0, 1, "x")
	misrevealed.RevealValue = updateKey(3).RevealValue()
	foreign := whole(st.Deactivate(suffixOf("other"), recoveryKey(0)))
	foreign.Suffix = create.Suffix
	offCurve := updateKey(0).With("y", strings.Repeat("A", 43))
	stuck := st.Create(recoveryKey(0), offCurve)
	runReplayCases(t, []replayCase{
		{"forged update", []step{create, update(0, 1, "x").forged(), update(0, 2, "a")}, "[c,a] r0 u2: aia", ""},
		{"forged recover", []step{create, recovery(0, 1, 1, "x").forged(), recovery(0, 2, 2, "r")}, "[r] r2 u2: sia", ""},
		{"forged deactivate", []step{create, deactivate(0).forged()}, "[c] r0 u0: ai", ""},
		{"high s", []step{create, highS}, "[c,a] r0 u1: aa", ""},
		{"DER", []step{create, der}, "[c] r0 u0: ai", ""},
		{"zero signature", []step{create, zero}, "[c] r0 u0: ai", ""},
		{"borrowed reveal value", []step{create, borrowed, update(0, 1, "a")}, "[c,a] r0 u1: aia", ""},
		{"no file can mend a reveal value", []step{create, borrowed.without(st.Chunk)}, "[c] r0 u0: ai", ""},
		{"wrong reveal value", []step{create, misrevealed}, "[c] r0 u0: ai", ""},
		{"deactivate of another DID", []step{create, foreign}, "[c] r0 u0: ai", ""},
		{"key off the curve", []step{whole(stuck), whole(st.Update(stuck.Suffix, offCurve, updateKey(1)))}, "[] r0 other: ai", ""},
	})
}

func TestKeyInPlainBase64(t *testing.T) {
	key := updateKey(0)
	for _, name := range []string{"x", "y"} {
		coordinate, _ := key.JWK()[name].(string)
		key = key.With(name, strings.NewReplacer("-", "+", "_", "/").Replace(coordinate))
	}
	create := st.Create(recoveryKey(0), key)
	runReplayCases(t, []replayCase{
		{"update", []step{whole(create), whole(st.Update(create.Suffix, key, updateKey(1)))}, "[] r0 u1: aa", "[] r0 other: ai"},
	})
}

func TestLostDeltas(t *testing.T) {
	o := newOwner()
	create, update, recovery := o.create, o.update, o.recover
	invalid := st.Object{"action": "-custom"}
	failing := st.Parse(`{"action":"ietf-json-patch","patches":[{"op":"remove","path":"/nothing"}]}`)
	flawed := newOwner(invalid)
	runReplayCases(t, []replayCase{
		{"create waits", []step{create.without(st.Chunk), update(0, 1, "a")}, "unpublished: wi", "[] r0 -: Ai"},
		{"create waits, then a recover", []step{create.without(st.Chunk), recovery(0, 1, 1, "r")}, "unpublished: wi", "[r] r1 u1: sa"},
		{"create waits, then comes whole", []step{create.without(st.ProvisionalIndex), create}, "[c] r0 u0: wa", "[] r0 -: Ai"},
		{"create mismatched", []step{create.mismatched(), create, update(0, 1, "a"), update(3, 1, "b")}, "[] r0 -: Aiii", ""},
		{"create mismatched, then a recover", []step{create.mismatched(), recovery(0, 1, 1, "r")}, "[r] r1 u1: sa", ""},
		{"create with an invalid patch", []step{flawed.create, flawed.update(0, 1, "a")}, "unpublished: ii", "[a] r0 u1: Aa"},

		{"recover waits for its delta", []step{create, recovery(0, 1, 1, "r").without(st.Chunk), update(1, 2, "a")}, "[] r1 -: sAi", ""},
		{"recover waits for its proof", []step{create, recovery(0, 1, 1, "r").without(st.CoreProof)}, "[c] r0 u0: aw", ""},
		{"recover mismatched", []step{create, recovery(0, 1, 1, "r").mismatched(), recovery(0, 2, 2, "s")}, "[] r1 -: sAi", ""},
		{"recover with an invalid patch", []step{create, recovery(0, 1, 1, "r", invalid)}, "[] r1 -: sA", "[] r1 u1: sA"},

		{"update waits, and loses its fork", []step{create, update(0, 1, "a").without(st.Chunk), update(0, 2, "b")}, "[c,b] r0 u2: awa", ""},
		{"update waits for its proof", []step{create, update(0, 1, "a").without(st.ProvisionalProof)}, "[c] r0 u0: aw", ""},
		{"update mismatched", []step{create, update(0, 1, "a").mismatched(), update(0, 2, "b")}, "[c,b] r0 u2: aia", ""},
		{"update with an invalid patch", []step{create, update(0, 1, "a", invalid), update(1, 2, "b")}, "[c] r0 u0: aii", "[c,b] r0 u2: aAa"},
		{"update with a patch that fails", []step{create, update(0, 1, "a", failing), update(1, 2, "b")}, "[c] r0 u0: aii", "[c,b] r0 u2: aAa"},
	})
}

func TestOptionalMembers(t *testing.T) {
	o := newOwner()
	const height = firstHeight + 1
	between := func(from, until int) []step {
		return []step{o.create, whole(o.update(0, 1, "a").Resigned(updateKey(0), func(header, payload st.Object) {
			header["kid"], payload["anchorFrom"], payload["anchorUntil"] = "any", from, until
		}))}
	}
	salted := updateKey(0).With("nonce", st.Encode(make([]byte, 16)))
	create := st.Create(recoveryKey(0), salted)
	runReplayCases(t, []replayCase{
		{"bounds are inclusive", between(height, height), "[c] r0 u0: ai", "[c,a] r0 u1: aa"},
		{"too early", between(height+1, height+9), "[c] r0 u0: ai", ""},
		{"too late", between(0, height-1), "[c] r0 u0: ai", ""},
		{"the nonce is part of the commitment", []step{
			whole(create), whole(st.Update(create.Suffix, updateKey(0), updateKey(1))), whole(st.Update(create.Suffix, salted, updateKey(2))),
		}, "[] r0 other: aii", "[] r0 u2: aia"},
	})
}

func TestVersions(t *testing.T) {
	o := newOwner()
	steps := []step{
		o.update(3, 1, "x"), o.create, o.update(1, 2, "b"), o.update(0, 1, "a"), o.create,
		o.recover(0, 1, 3, "r"), o.deactivate(1).forged(), o.deactivate(1),
	}
	const want = "1 [c] r0 u0 false; 3 [c,a,b] r0 u2 true; 5 [r,x,b] r1 u2 true; 7 deactivated[] true"
	underBoth(t, "only a change is a version", want, "", func(t *testing.T, rules protocol.Rules) string {
		history := replay(rules, steps...)
		if !history.Versions[0].Time.Equal(st.BlockTime(firstHeight + 1)) {
			t.Errorf("created at %v", history.Versions[0].Time)
		}
		var versions []string
		for i, v := range history.Versions {
			if !v.Time.Equal(st.BlockTime(v.Position.Height())) {
				t.Errorf("version %d has the time %v", v.Position, v.Time)
			}
			versions = append(versions, fmt.Sprint(v.Position.Height()-firstHeight, " ", describe(history.States[i]), " ", v.Updated))
		}
		return strings.Join(versions, "; ")
	})
}

func TestReasons(t *testing.T) {
	o := newOwner()
	for want, steps := range map[string][]step{
		"no create":       {o.update(0, 1, "a")},
		"created earlier": {o.create, o.create},
		"lost the fork to the update at height 700002":  {o.create, o.update(0, 1, "a"), o.update(0, 2, "b")},
		"lost the fork to the recover at height 700002": {o.create, o.recover(0, 1, 1, "r"), o.deactivate(0)},
		"is deactivated":            {o.create, o.deactivate(0), o.update(0, 1, "a")},
		"not the one committed to":  {o.create, o.update(1, 2, "a")},
		"has been used already":     {o.create, o.update(0, 0, "a")},
		"signature does not verify": {o.create, o.update(0, 1, "a").forged()},
		"does not match its hash":   {o.create, o.update(0, 1, "a").mismatched()},
		"is not available":          {o.create, o.update(0, 1, "a").without(st.Chunk)},
		`unknown action "-custom"`:  {o.create, o.update(0, 1, "a", st.Object{"action": "-custom"})},
	} {
		for _, rules := range bothRules() {
			if got := replay(rules, steps...).Verdicts[len(steps)-1].Reason; !strings.Contains(got, want) {
				t.Errorf("the reason is %q, and should say %q", got, want)
			}
		}
	}
}
