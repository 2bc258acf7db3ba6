package protocol_test

import (
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/document"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// BenchmarkVerifyAhead replays one chain of updates twice. In the serial case a forgery of
// the first update stops verifyAhead, so that the replay verifies one signature at a time.
func BenchmarkVerifyAhead(b *testing.B) {
	const updates = 500
	o, rules := newOwner(), protocol.IONRules()
	for _, name := range []string{"parallel", "serial"} {
		steps := []step{move{kind: protocol.Create, service: "s"}.step(o)}
		if name == "serial" {
			steps = append(steps, move{kind: protocol.Update, next: 1, service: "s", forged: true}.step(o))
		}
		for i := range updates {
			steps = append(steps, move{kind: protocol.Update, key: i, next: i + 1, service: "s"}.step(o))
		}
		operations := operationsOf(rules, steps)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if got := len(must(rules.Replay(b.Context(), document.State{}, operations)).Versions); got != updates+1 {
					b.Fatalf("got %d versions, want %d", got, updates+1)
				}
			}
		})
	}
}
