package server

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/render/envelope"
)

// A problem (RFC 9457) is the error of every route but resolution, which has its envelopes.
type problem struct {
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
}

func (s *Server) sendProblem(err error, c echo.Context) {
	if c.Response().Committed {
		return // The caller went away while we wrote.
	}
	p := problem{Status: envelope.Status(did.Result{}, err), Detail: envelope.Detail(err)}
	if refusal, ok := errors.AsType[*echo.HTTPError](err); ok {
		p.Status, p.Detail = refusal.Code, fmt.Sprint(refusal.Message)
	}
	if errors.Is(err, echo.ErrNotFound) {
		p.Detail = "there is no such route; a DID is resolved at " + identifiersPath + "/<did>"
	}
	p.Title = http.StatusText(p.Status)
	s.logAnswer(c.Request(), otherMethod, p.Status, err)
	_ = sendAs(c, p.Status, "application/problem+json", p) // A failed write means that the client has gone.
}

func sendJSON[Body any](c echo.Context, status int, body Body) error {
	return sendAs(c, status, "application/json", body)
}

func sendAs[Body any](c echo.Context, status int, mediaType string, body Body) error {
	text, err := asJSON(body)
	if err != nil {
		return err
	}
	return send(c, status, mediaType, text)
}

func asJSON[Body any](body Body) ([]byte, error) {
	text, err := json.Marshal(body, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return nil, fmt.Errorf("writing an answer: %w", err)
	}
	return envelope.ASCII(text), nil
}

// recovering answers a request whose handler panics with a 500.
func recovering(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error { return concurrent.Contained(func() error { return next(c) }) }
}
