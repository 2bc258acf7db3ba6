package evidence

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
)

type codedError struct {
	code did.ReasonCode
	text string
}

func (e codedError) Error() string { return e.text }

// Reasonf returns the reason for a verdict: a sentence for people, with a code for programs.
func Reasonf(code did.ReasonCode, format string, args ...any) error {
	return codedError{code, fmt.Sprintf(format, args...)}
}

// CodeOf returns the code of a reason. An error without one comes from a parser, so it means malformed.
func CodeOf(err error) did.ReasonCode {
	if coded, ok := errors.AsType[codedError](err); ok {
		return coded.code
	}
	return did.ReasonMalformed
}
