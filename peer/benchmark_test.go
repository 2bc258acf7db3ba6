package peer_test

import (
	"fmt"
	"strconv"
	"testing"

	"github.com/didresolver/didresolver/did"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer"
)

// BenchmarkLog shows how the work depends on the length of a DID's log. After a restart, another DID is used first,
// so that opening the database is not measured.
func BenchmarkLog(b *testing.B) {
	other := pt.Honest("other", 34)
	for _, length := range []int{1, 1000, 10_000} {
		history := pt.Honest("benchmark", length)
		id, p := history[0].DID(), start(b, b.TempDir())
		signer := pt.NewKey("benchmark", "key-"+strconv.Itoa(max(0, length-1-(length+1)%3)))
		run := func(name string, prepare, work func()) {
			b.Run(fmt.Sprint(name, "/", length), func(b *testing.B) {
				for b.Loop() {
					b.StopTimer()
					prepare()
					b.StartTimer()
					work()
				}
			})
		}
		admit := func(p *process, deltas ...pt.Delta) {
			if last := p.submit(id, deltas...)[len(deltas)-1]; last.Outcome != peer.Admitted {
				b.Fatal(last)
			}
		}
		resolve := func(id did.DID, query string) func() {
			return func() { _, err := p.resolve(id.String() + query); must(b, err) }
		}
		restart := func() { p.restart(); resolve(other[0].DID(), "")() }
		var empty *process
		run("admit-all", func() { empty = start(b, b.TempDir()) }, func() { admit(empty, history...) })
		admit(p, history...)
		p.submit(other[0].DID(), other...)
		resolve(id, "")()
		run("restart-resolve", restart, resolve(id, ""))
		run("restart-old-version", restart, resolve(id, "?versionId="+history[length/2].VersionID()))
		var next pt.Delta
		count := 0
		sign := func() { count++; next = service("more-" + strconv.Itoa(count)).By(signer) }
		run("restart-submit", func() { restart(); sign() }, func() { admit(p, next) })
		run("submit", sign, func() { admit(p, next) })
		run("submit-resolve", func() { sign(); admit(p, next) }, resolve(id, ""))
	}
}
