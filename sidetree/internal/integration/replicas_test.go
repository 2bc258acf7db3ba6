//go:build integration

package integration

import (
	"net/http"
	"strings"
	"syscall"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/testkit/postgrestest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

func TestReplicasOnPostgreSQLShareOneLease(t *testing.T) {
	t.Parallel()
	testReplicas(t, postgrestest.Start(t).NewDatabase(t))
}

func TestReplicasThroughPgBouncer(t *testing.T) {
	t.Parallel()
	testReplicas(t, postgrestest.Start(t).StartPooler(t).NewDatabase(t))
}

func testReplicas(t *testing.T, url string) {
	t.Helper()
	n, database := newNetwork(t), "DATABASE_URL="+url
	n.publish(create("a"))
	late := st.Batch{Operations: []st.Operation{create("late")}, Count: 101, Edit: map[st.File]func(st.Object){}}
	lock := n.chain.Lock("x", 101*60*fee, lockDuration)
	late.Edit[st.CoreIndex] = func(file st.Object) { file["writerLockId"] = lock }
	n.anchor("x", fee, late.Write())
	n.chain.Anchor("y", fee, "ion:1.\x00\xff") // PostgreSQL's text can hold neither byte.
	n.mine(1)
	fork := n.chain.Fork(n.chain.Height())
	n.publish(update(1, st.AddService("orphaned")))

	first := n.serve(database)
	equal(t, first.catchUp(n).MissingFiles, 1)
	second := n.serve(database)
	equal(t, second.expect(didOf("a"), http.StatusOK, "a", "orphaned").evidence(), "node 123 false")

	n.chain = fork
	n.mine(2)
	equal(t, second.catchUp(n).Reorgs, 1)
	second.expect(didOf("a"), http.StatusOK, "a")
	equal(t, strings.Contains(second.log(), "following the ledger"), false)

	first.stop(syscall.SIGKILL)
	n.kubo.publish(late.Write())
	n.publish(update(1, st.AddService("instead")))
	second.await(func(state didresolver.Sync) bool { return state.MissingFiles == 0 })
	equal(t, second.catchUp(n).Operations, 4)
	second.expect(didOf("a"), http.StatusOK, "a", "instead")
	second.expect(didOf("late"), http.StatusOK, "late")
}
