package rules

import (
	"bytes"
	"strconv"
	"testing"

	"github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer/internal/wire"
)

// FuzzRestore checks that whatever is accepted is a log that can be explained and saved again.
func FuzzRestore(f *testing.F) {
	for seed := range 4 {
		history, _ := peertest.Unruly(strconv.Itoa(seed), 12)
		log := NewLog(history[0].DID().String())
		m := log.Begin(f.Context(), 1, nil)
		for _, delta := range history {
			parsed, _ := wire.Parse(delta.JSON())
			m.Add(parsed)
		}
		if err := m.Merge(); err != nil || NewLog("").Restore(log.Checkpoint(0), CheckpointSpan) != nil {
			f.Fatalf("seed %d gives no checkpoint: %v", seed, err)
		}
		f.Add(log.Checkpoint(0))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		log, again := NewLog(""), NewLog("")
		if log.Restore(data, CheckpointSpan) != nil {
			return
		}
		for _, version := range log.Versions() {
			log.Effect(version)
		}
		saved := log.Checkpoint(0)
		if err := again.Restore(saved, CheckpointSpan); err != nil || !bytes.Equal(again.Checkpoint(0), saved) || again.Totals() != log.Totals() {
			t.Errorf("the log changes when it is saved and restored: %v", err)
		}
	})
}
