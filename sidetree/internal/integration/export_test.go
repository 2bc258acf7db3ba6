//go:build integration

package integration

import (
	"bytes"
	"net/http"
	"os/exec"
	"testing"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
)

func TestObserverGoesOnFromAnExport(t *testing.T) {
	t.Parallel()
	n, from, to := newNetwork(t), t.TempDir(), t.TempDir()
	n.publish(create("a"))
	late := batchOf(create("late"))
	n.kubo.publish(late, st.Chunk)
	n.anchor("writer", fee, late)
	n.mine(1)
	n.serve("DATA_DIR=" + from).catchUp(n)

	run := func(stdin []byte, args ...string) []byte {
		command := exec.CommandContext(t.Context(), binaries.resolver, args...)
		command.Stdin, command.Env = bytes.NewReader(stdin), []string{}
		output, err := command.Output()
		check(t, err)
		return output
	}
	run(run(nil, "export", "--data-dir", from), "import", "--data-dir", to, "-")

	n.publish(update(1, st.AddService("updated")))
	s := n.serve("DATA_DIR=" + to)
	equal(t, s.catchUp(n).Operations, 1)
	s.expect(didOf("a"), http.StatusOK, "a", "updated")
	// The queue of missing files has come along.
	equal(t, s.sync().MissingFiles, 1)
}
