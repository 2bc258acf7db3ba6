//go:build integration

package integration

import (
	"bytes"
	"math/rand/v2"
	"net/http"
	"testing"
	"time"

	"github.com/didresolver/didresolver"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
)

func TestFilePublishedLateTakesItsOldPlace(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	n.publish(create("a"))
	hidden, unheardOf := batchOf(update(1, st.AddService("earlier"))), batchOf(create("b"))
	n.kubo.publish(hidden, st.Chunk)
	hiddenVersion := n.anchor("x", fee, hidden)
	n.anchor("y", fee, unheardOf)
	n.mine(1)
	n.publish(update(1, st.AddService("later")))

	s := n.serve()
	equal(t, s.catchUp(n).MissingFiles, 2)
	basis := s.expect(didOf("a")+"?noCache=true", http.StatusOK, "a", "later").Resolution.Evidence
	equal(t, *basis.Synced, false)
	equal(t, basis.MissingFiles, 2)
	s.expect(didOf("b"), http.StatusServiceUnavailable)
	s.expectMetrics(`observer_missing_files{network="ion"} 2`)
	s.await(func(state didresolver.Sync) bool { return state.MissingForSeconds > 0 })

	n.kubo.publish(hidden)
	n.kubo.publish(unheardOf)
	state := s.await(func(state didresolver.Sync) bool { return state.MissingFiles == 0 && state.Synced })
	equal(t, state.Operations, 4)
	equal(t, s.expect(didOf("a"), http.StatusOK, "a", "earlier").Metadata.VersionID, hiddenVersion)
	s.expect(didOf("b"), http.StatusOK, "b")
	s.expectMetrics(`observer_missing_files{network="ion"} 0`, `observer_missing_file_age_seconds{network="ion"} 0`)
}

func TestGatewayAndPinning(t *testing.T) {
	t.Parallel()
	n := newNetwork(t)
	// The chunk file is cut into many blocks, and named by their root.
	chunk := n.kubo.add("chunker=size-16", batchOf(create("a")).Files[st.Chunk].Data)
	batch := st.Batch{Operations: []st.Operation{create("a")}, Edit: map[st.File]func(st.Object){
		st.ProvisionalIndex: func(file st.Object) { file["chunks"] = []st.Object{{"chunkFileUri": chunk}} },
	}}.Write()
	n.kubo.publish(batch, st.Chunk)
	n.anchor("x", fee, batch)
	n.anchor("y", fee, batchOf(create("missing")))
	n.mine(1)

	for _, test := range []struct {
		settings []string
		pins     bool
	}{
		{[]string{"IPFS_API_URL=", "IPFS_GATEWAY_URL=" + withCredentials(n.kubo.gateway)}, false},
		{[]string{"IPFS_PIN=false"}, false},
		{nil, true},
	} {
		s := n.serve(test.settings...)
		equal(t, s.catchUp(n).MissingFiles, 1)
		s.expect(didOf("a"), http.StatusOK, "a")
		equal(t, n.kubo.isPinned(chunk), test.pins)
		equal(t, n.kubo.isPinned(batch.Files[st.CoreIndex].URI), test.pins)
	}
}

// Nodes that disagreed on a file would disagree on documents.
func TestRPCAndGatewayAgree(t *testing.T) {
	t.Parallel()
	k := startKubo(t)
	data := make([]byte, 600_000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	var layouts []string
	for _, options := range []string{"", "cid-version=1", "trickle=true&chunker=size-3000", "chunker=size-3000&hash=blake2b-256"} {
		layouts = append(layouts, k.add(options, data))
	}
	directory, empty, inline := k.add("wrap-with-directory=true", data), k.add("", []byte{}), k.add("inline=true", []byte("tiny"))
	// The second half of this one is gone.
	holed := k.add("raw-leaves=true&chunker=size-1000", data[1:2001])
	_, err := k.call("block/rm?arg="+st.NewFile(data[1001:2001]).URI, nil)
	check(t, err)

	for name, config := range map[string]ipfs.Config{"RPC": {APIURL: "http://" + k.api}, "gateway": {GatewayURL: "http://" + k.gateway}} {
		client, err := ipfs.New(config)
		check(t, err)
		t.Cleanup(client.Close)
		check(t, client.Probe(t.Context(), nil))
		expect := func(uri string, maxSize int, want []byte, largerThan int, fault string) {
			t.Helper()
			file, err := client.Fetch(t.Context(), uri, maxSize, time.Minute)
			if err != nil || !bytes.Equal(file.Data, want) || file.LargerThan != largerThan || file.Fault != fault {
				t.Errorf("%s, %s: got %d bytes, larger than %d, %q, %v", name, uri, len(file.Data), file.LargerThan, file.Fault, err)
			}
		}
		for _, uri := range layouts {
			expect(uri, len(data), data, 0, "")
			expect(uri, len(data)-1, nil, len(data)-1, "")
		}
		expect(empty, 10, nil, 0, "")
		expect(inline, 10, []byte("tiny"), 0, "")
		expect(directory, len(data), nil, 0, "it is a directory")
		expect(directory+"/file", len(data), nil, 0, "its URI is not a CID")
		for _, uri := range []string{holed, st.NewFile([]byte("never added")).URI} {
			if file, err := client.Fetch(t.Context(), uri, len(data), time.Minute); err == nil {
				t.Errorf("%s, %s: got %d bytes, %q", name, uri, len(file.Data), file.Fault)
			}
			// The source has just failed, and still counts as working.
			check(t, client.Probe(t.Context(), func() []string { return nil }))
		}
	}
}
