package did

import (
	"errors"
	"fmt"
)

// An ErrorKind is a way in which resolution fails. Test for one with
// [errors.Is], or get it with [KindOf]. A deactivated DID is a result, not an
// error.
type ErrorKind string //nolint:errname // It names a class of errors, as syscall.Errno does.

// The kinds of failure. ErrNotFound means that the DID is known not to exist. ErrUnavailable means that the
// resolver could not find out, so the request is worth repeating.
const (
	ErrInvalidDID                 ErrorKind = "invalid DID"
	ErrInvalidDIDURL              ErrorKind = "invalid DID URL"
	ErrInvalidOptions             ErrorKind = "invalid options"
	ErrNotFound                   ErrorKind = "not found"
	ErrRepresentationNotSupported ErrorKind = "representation not supported"
	ErrMethodNotSupported         ErrorKind = "method not supported"
	ErrFeatureNotSupported        ErrorKind = "feature not supported"
	ErrInvalidDIDDocument         ErrorKind = "invalid DID document"
	ErrUnavailable                ErrorKind = "could not find out"
	ErrInternal                   ErrorKind = "internal error"
)

func (k ErrorKind) Error() string { return string(k) }

// Withf returns an error of this kind with a detail for the caller to read.
func (k ErrorKind) Withf(format string, args ...any) error {
	return &Error{Kind: k, Detail: fmt.Sprintf(format, args...)}
}

// Wrap returns an error of this kind whose cause is for the operator alone.
func (k ErrorKind) Wrap(cause error, detail string) error {
	return &Error{Kind: k, Detail: detail, Cause: cause}
}

// KindOf returns the kind of err, and ErrInternal for an error that has none.
func KindOf(err error) ErrorKind {
	if kind, ok := errors.AsType[ErrorKind](err); ok {
		return kind
	}
	return ErrInternal
}

// An Error is a failed resolution.
type Error struct {
	Kind ErrorKind
	// Detail is sent to whoever asked. It may quote what they asked for, so it
	// is kept out of logs.
	Detail string
	// Cause, if any, is logged and not sent. It never names a DID.
	Cause error
}

func (e *Error) Error() string {
	if e.Cause == nil {
		return fmt.Sprintf("%s: %s", e.Kind, e.Detail)
	}
	return fmt.Sprintf("%s: %s: %v", e.Kind, e.Detail, e.Cause)
}

// Unwrap returns the kind and the cause.
func (e *Error) Unwrap() []error {
	if e.Cause == nil {
		return []error{e.Kind}
	}
	return []error{e.Kind, e.Cause}
}
