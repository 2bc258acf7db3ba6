package main

import (
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/registrar"
)

type exitCode int

const (
	exitOK exitCode = iota
	exitFailed
	exitUsage
	exitNotFound
	exitDeactivated
	exitInvalid
	exitUnsupported
	exitUnavailable
)

const exitCodeHelp = `Exit codes:

	0  success                      4  the DID is deactivated
	1  failure                      5  invalid DID, option or change
	2  bad command line or setting  6  method or feature not supported
	3  not found                    7  could not find out; try again`

// A usageError is a mistake in the command line or in a setting.
type usageError struct{ error }

// badSetting names a setting both ways, since either may have been used.
func badSetting(flag, variable string, cause error) error {
	return usageError{fmt.Errorf("--%s (%s%s): %w", flag, variablePrefix, variable, cause)}
}

func exitCodeOf(err error) exitCode {
	switch _, isUsage := errors.AsType[usageError](err); {
	case err == nil:
		return exitOK
	case isUsage:
		return exitUsage
	case errors.Is(err, registrar.ErrDeactivated):
		return exitDeactivated
	}
	switch did.KindOf(err) {
	case did.ErrNotFound:
		return exitNotFound
	case did.ErrInvalidDID, did.ErrInvalidDIDURL, did.ErrInvalidOptions:
		return exitInvalid
	case did.ErrMethodNotSupported, did.ErrFeatureNotSupported, did.ErrRepresentationNotSupported:
		return exitUnsupported
	case did.ErrUnavailable:
		return exitUnavailable
	default:
		return exitFailed
	}
}
