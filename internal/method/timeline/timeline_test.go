package timeline

import (
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

func TestCostlyEventsEndAPageEarlyButNeverLeaveItEmpty(t *testing.T) {
	for cost, want := range map[int]string{0: "1005", maxWork / 2: "8", 2 * maxWork: "6"} {
		w, err := New(did.DID{}, did.Page{Cursor: "5"})
		if err != nil {
			t.Fatal(err)
		}
		for range 2 * did.MaxPageSize {
			if w.Next() {
				w.Spend(cost)
				w.Add(did.Event{}, evidence.Nowhere)
			}
		}
		if got := w.History().NextCursor; got != want {
			t.Errorf("at %d bytes for each event the next page begins at %s, want %s", cost, got, want)
		}
	}
}
