package server

import (
	"errors"
	"log/slog"
	"net/http"
	"regexp"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/concurrent"
)

// logAnswer names the DID only at the debug level: what someone looks up is private.
func (s *Server) logAnswer(request *http.Request, method string, status int, err error) {
	ctx := request.Context()
	isFailure := status == http.StatusInternalServerError || status == http.StatusServiceUnavailable
	// Overload is counted, not logged: a line for each request would add to it.
	if isFailure && err != nil && ctx.Err() == nil && !errors.Is(err, errOverloaded) &&
		!errors.Is(err, concurrent.ErrBusy) {
		s.log.ErrorContext(ctx, "a request failed",
			"method", method, "status", status, "kind", string(did.KindOf(err)), "cause", loggedCause(err))
	}
	if !s.log.Enabled(ctx, slog.LevelDebug) {
		return
	}
	attributes := []any{"target", request.RequestURI, "status", status}
	if err != nil {
		attributes = append(attributes, "error", err)
	}
	s.log.DebugContext(ctx, "answered", attributes...)
}

// quotation matches the ways in which a detail can repeat a request: in quotes, as a DID, or as a hash.
var quotation = regexp.MustCompile(`"(\\.|[^"\\])*"|did:\S+|[\w-]{43,}`)

// loggedCause returns the text to log for an error: its cause, or else its detail without what that quotes from
// the request. For an invalid document it returns only the kind, since the detail would describe that document.
func loggedCause(err error) string {
	switch known, ok := errors.AsType[*did.Error](err); {
	case !ok:
		return err.Error()
	case known.Cause != nil:
		return known.Cause.Error()
	case known.Kind == did.ErrUnavailable || known.Kind == did.ErrInternal:
		return quotation.ReplaceAllString(known.Detail, "…")
	default:
		return string(known.Kind)
	}
}
