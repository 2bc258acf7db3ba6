package nodecall

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"

	"github.com/didresolver/didresolver/internal/method/nodehttp"
)

// A diagnosisError hides the text of its cause, in which net/http quotes addresses.
type diagnosisError struct {
	text  string
	cause error
}

func (e diagnosisError) Error() string { return e.text }
func (e diagnosisError) Unwrap() error { return e.cause }

// NoReply explains a failure of [nodehttp.Do], and marks it [Transient] unless a retry would fail in the same
// way.
func NoReply(err error) error {
	_, isCertificate := errors.AsType[*tls.CertificateVerificationError](err)
	_, isName := errors.AsType[*net.DNSError](err)
	operation, isOperation := errors.AsType[*net.OpError](err)
	timeout, isNetwork := errors.AsType[net.Error](err)
	text := "the node breaks off the connection; see its log, and that of any proxy before it"
	switch {
	case errors.Is(err, nodehttp.ErrTooLarge):
		return err
	case errors.Is(err, context.Canceled):
		return diagnosisError{"the call was cancelled", err}
	case isCertificate:
		return diagnosisError{"the node's TLS certificate is not trusted; check its issuer, host name and dates", err}
	case errors.Is(err, http.ErrSchemeMismatch):
		return diagnosisError{"the node does not speak TLS; begin its URL with http", err}
	case isName:
		text = "the node's host name cannot be looked up; check its URL"
	case isOperation && operation.Op == "dial":
		text = "the node takes no connection; check that it runs, and the host and port in its URL"
	case isNetwork && timeout.Timeout():
		text = "the node does not answer in time; check its load"
	}
	return Transient(diagnosisError{text, err})
}

// BadStatus explains an unexpected HTTP status, and marks it [Transient] if a retry may succeed.
func BadStatus(status int) error {
	failure := func(meaning string) error { return fmt.Errorf("the node answers with HTTP %d: %s", status, meaning) }
	switch {
	case status == http.StatusUnauthorized:
		return failure("it refuses the credentials; correct the user and password in its URL")
	case status == http.StatusForbidden:
		return failure("it or a proxy denies access; allow this host there, and check the credentials")
	case status == http.StatusTooManyRequests:
		return Transient(failure("it limits the rate of calls; raise that limit, or use a node of your own"))
	case status == http.StatusRequestTimeout, status >= http.StatusInternalServerError:
		return Transient(failure("it is failing, busy or not ready; see its log"))
	case status >= http.StatusMultipleChoices && status < http.StatusBadRequest:
		return failure("redirects are not followed; set the URL that it redirects to")
	default:
		return failure("that is no answer of such a node; check its URL, and that the service still exists")
	}
}
