package ipfs

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/method/nodehttp"
)

var (
	errFailsOnGoodFiles = errors.New("it fails on files that are known to be good")
	errFailsOnEveryFile = errors.New("it has failed on every file so far")
	errNotIPFS          = errors.New("the reply is not that of the service")
)

// A statusError is a reply with another HTTP status than 200.
type statusError struct {
	status     int
	retryAfter time.Duration
	// isRefusal is set if the request would have got this status whichever file it named.
	isRefusal bool
}

// statusOf returns the error for a reply. Beside 401, 429 and 503, the given statuses count as refusals.
func statusOf(response *http.Response, refusals ...int) statusError {
	e := statusError{status: response.StatusCode, retryAfter: nodehttp.RetryAfter(response.Header, time.Now())}
	e.isRefusal = e.isBusy() || e.status == http.StatusUnauthorized || slices.Contains(refusals, e.status)
	return e
}

func (e statusError) Error() string { return fmt.Sprintf("it answers with HTTP %d", e.status) }

func (e statusError) isBusy() bool {
	return e.status == http.StatusTooManyRequests || e.status == http.StatusServiceUnavailable
}

// isRefusal reports whether a failure is independent of the file that was requested. Unclear cases count as false,
// since a writer who could provoke a refusal could keep the network from ever being synced.
func isRefusal(err error) bool {
	status, _ := errors.AsType[statusError](err)
	return status.isRefusal || isUnreachable(err)
}

func isUnreachable(err error) bool {
	cause, isNetwork := errors.AsType[*net.OpError](err)
	return isNetwork && cause.Op == "dial"
}

// A probeError has one problem for each source that fails.
type probeError struct {
	problems []string
	cause    error
}

func (e probeError) Error() string { return fmt.Sprintf("%s: %v", Problem(e), e.cause) }
func (e probeError) Unwrap() error { return e.cause }

// Problem names the cause of an error of [Client.Probe], and its remedy. It gives away no
// address and no credential, so anyone may see it. For nil it is empty.
func Problem(err error) string {
	if failure, ok := errors.AsType[probeError](err); ok {
		return strings.Join(failure.problems, "; and ")
	} else if err != nil {
		return "IPFS does not answer"
	}
	return ""
}

func (m *monitored) describe(err error) string {
	status, hasStatus := errors.AsType[statusError](err)
	symptom, remedy := "fails", "look at its log"
	switch {
	case status.isBusy():
		symptom = fmt.Sprintf("is busy or limits our requests (HTTP %d)", status.status)
		remedy = "it is asked again when it allows"
	case status.status == http.StatusUnauthorized || status.status == http.StatusForbidden:
		symptom = fmt.Sprintf("refuses access (HTTP %d)", status.status)
		remedy = "check its access rules, and the credentials in " + m.setting
	case status.status/100 == 3:
		symptom = "redirects"
		remedy = "set " + m.setting + " to the address that it serves from (a numeric one in place of localhost)"
	case status.status == http.StatusNotFound || errors.Is(err, errNotIPFS) || errors.Is(err, errNotFound):
		symptom, remedy = "does not answer as that service does", "check the port and the path in "+m.setting
	case hasStatus:
		symptom = fmt.Sprintf("answers with HTTP %d", status.status)
	case isUnreachable(err):
		symptom, remedy = "cannot be reached", "start it, or correct "+m.setting
	case errors.Is(err, ErrTimedOut) || errors.Is(err, context.DeadlineExceeded):
		symptom, remedy = "does not answer in time", "check that it runs and has peers"
	}
	if !status.isRefusal && errors.Is(err, errFailsOnGoodFiles) {
		symptom += " for files that are known to be good"
	} else if !status.isRefusal && errors.Is(err, errFailsOnEveryFile) {
		symptom += " for every file so far"
	}
	return fmt.Sprintf("%s %s; %s", m.name, symptom, remedy)
}
