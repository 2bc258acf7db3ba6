package wallet

import (
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/fees"
)

func TestSearchReachesALockThatIsToBeReleased(t *testing.T) {
	w := New(Config{Fees: &fees.Rules{LockDuration: 4500}})
	if got := w.searchStart(db.Status{NodeHeight: 10_000}); got != 10_000-lookBack-4500 {
		t.Errorf("got %d", got)
	}
}
