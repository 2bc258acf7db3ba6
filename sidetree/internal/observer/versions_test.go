package observer_test

import (
	"context"
	"fmt"
	"log/slog"
	"testing"
	"time"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/observer"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func TestBatchIsAdmittedAndFetchedUnderItsVersion(t *testing.T) {
	f := newFollower(t, newWorld())
	first := len(f.blocks)
	schedule, err := protocol.ParseSchedule(fmt.Appendf(nil, `[
		{"height":%d,"parameters":{"MAX_CHUNK_FILE_SIZE":1000}},
		{"height":%d,"parameters":{"MAX_CHUNK_FILE_SIZE":%d}},
		{"height":%d,"parameters":{"MAX_CHUNK_FILE_SIZE":200000,"MAX_OPERATION_COUNT":20000}}]`,
		first, first+1, protocol.SmallFileSize, first+2))
	check(t, err)
	check(t, f.store.Write(t.Context(), func(tx *db.Tx) error { return tx.SetSchedule(t.Context(), schedule) }))
	for i := range 3 {
		padded := st.Batch{Operations: []st.Operation{create(fmt.Sprint("padded", i))}, Pack: map[st.File]func([]byte) []byte{
			st.Chunk: func(text []byte) []byte { return append(st.Gzip(text), make([]byte, 150_000)...) },
		}}
		counted := st.Batch{Operations: []st.Operation{create(fmt.Sprint("counted", i))}, Count: 20_000}
		f.mine(fee, f.publish(padded.Write()), f.publish(counted.Write()))
	}

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	ended := make(chan struct{})
	defer func() { cancel(); <-ended }()
	go func() {
		defer close(ended)
		observer.Observer{
			Settings: protocol.LedgerSettings{Network: protocol.Sidetree, Settings: "test"}, Genesis: genesis,
			Ledger: f.world, Files: f.world, Store: f.store, Indexer: sidetree.Indexer(),
			Log: slog.New(slog.DiscardHandler), Poll: poll,
		}.Run(ctx)
	}()
	for status := (db.Status{}); !status.Synced; time.Sleep(poll) {
		status, err = f.store.Status(ctx, protocol.Sidetree)
		check(t, err)
	}

	const tooLarge = "the chunk file is invalid: it is larger than the limit of "
	for name, want := range map[string]string{
		"padded0": `["` + tooLarge + `1000 bytes"]`, "padded1": `["` + tooLarge + `131072 bytes"]`, "padded2": `[""]`,
		"counted0": `[]`, "counted1": `[]`, "counted2": `[""]`,
	} {
		var losses []string
		check(t, f.store.EachOperation(ctx, protocol.Sidetree, create(name).Suffix, func(op protocol.Operation) {
			losses = append(losses, op.Loss.Reason)
		}))
		if got := fmt.Sprintf("%q", losses); got != want {
			t.Errorf("%s: got the losses %s, want %s", name, got, want)
		}
	}
	if problems, err := f.store.CheckIndex(ctx, sidetree.Indexer()); err != nil || len(problems) > 0 {
		t.Errorf("the stored files give another index: %v, %v", problems, err)
	}
}
