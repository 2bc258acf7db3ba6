package method

import (
	"errors"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/store"
)

// A Verification is one run of the command verify. Other processes may use the store meanwhile.
type Verification struct {
	// Repair asks for derived data to be made again where it differs. Without it nothing is written.
	// A repair never throws evidence away that a document rests on: only an import can mend that.
	Repair bool
	// Report is told of each difference, in a sentence, and whether it has been repaired.
	Report func(problem string, isRepaired bool)
	// Records counts the pieces of evidence that were checked.
	Records int
}

// StoreFailure returns the answer to a request for which the store could not be read. Damage is
// named, since it lasts until the operator acts. Anything else may pass, and is worth another try.
func StoreFailure(err error) error {
	if _, isKnown := errors.AsType[*did.Error](err); isKnown {
		return err
	}
	if !errors.Is(err, store.ErrDamaged) {
		return did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	_, what, _ := strings.Cut(err.Error(), store.ErrDamaged.Error())
	return did.ErrInternal.Wrap(err, store.ErrDamaged.Error()+what+`; run "didresolver verify"`)
}
