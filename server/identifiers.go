package server

import (
	"context"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/jsonpatchparam"
)

// retryAfter is the wait, in seconds, that a 503 suggests.
const retryAfter = "5"

func (s *Server) resolve(c echo.Context) error {
	started, request := time.Now(), c.Request()
	url, err := requestedURL(request)
	form, notAcceptable := s.negotiator.negotiate(strings.Join(request.Header["Accept"], ","), url)
	if err == nil {
		err = notAcceptable
	}
	var result did.Result
	if err == nil {
		url = s.defaults.AddTo(url)
		result, err = s.resolveURL(request.Context(), form.urlToResolve(url))
	}
	if err == nil {
		var sent func()
		sent, err = s.large.reserve(c, form.shape.Size(&result))
		defer sent()
	}
	var a answer
	if err == nil {
		a, err = s.recent.write(form, url, &result)
	} else {
		a, err = form.write(url, did.Result{}, err)
	}

	l := s.limiterOf(url.DID)
	s.metrics.observe(l, outcomeOf(result, err), time.Since(started))
	s.logAnswer(request, l.method, a.status, err)
	return a.send(c)
}

func (s *Server) resolveURL(ctx context.Context, url did.URL) (did.Result, error) {
	kind := resolving
	if isPatched(url) {
		kind = patching
	}
	return withinLimits(ctx, s, url.DID, kind, func(ctx context.Context) (did.Result, error) {
		// A patch names its signer, which is resolved too.
		done, err := s.large.unfold(ctx, len(url.DID.String())+len(url.Params[jsonpatchparam.Name]))
		if err != nil {
			return did.Result{}, err
		}
		defer done()
		return s.resolver.Resolve(ctx, url)
	})
}

// send sets Content-Length itself, so that the answer to a HEAD request has it too.
func send(c echo.Context, status int, mediaType string, body []byte) error {
	header := c.Response().Header()
	header["Content-Length"] = []string{strconv.Itoa(len(body))}
	if status == http.StatusServiceUnavailable {
		header.Set("Retry-After", retryAfter)
	}
	return c.Blob(status, mediaType, body)
}
