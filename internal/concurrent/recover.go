package concurrent

import (
	"fmt"
	"runtime/debug"

	"github.com/didresolver/didresolver/did"
)

// A PanicError is a panic that [Contained] has stopped.
type PanicError struct {
	Value any
	Stack []byte
}

func (e *PanicError) Error() string { return fmt.Sprintf("panic: %v\n%s", e.Value, e.Stack) }

// Contained runs work and returns its error. It is the one place where a panic becomes an error:
// a [did.ErrInternal] whose cause, which is logged and never sent to a client, is a [PanicError].
func Contained(work func() error) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = did.ErrInternal.Wrap(&PanicError{value, debug.Stack()}, "the resolver failed")
		}
	}()
	return work()
}
