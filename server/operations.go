package server

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/registrar"
)

// maxOperationSize bounds a request to the Sidetree REST API, in bytes.
const maxOperationSize = 128 << 10

// routeSidetree adds the Sidetree REST API, at /1.0 and at the root, where that API's clients look.
func (s *Server) routeSidetree(read []string) {
	for _, base := range []string{"", "/1.0"} {
		s.routes.POST(base+"/operations", s.submitOperation)
		s.routes.Match(read, base+"/version", version)
	}
	s.routes.Match(read, "/identifiers/*", s.resolve)
}

func (s *Server) submitOperation(c echo.Context) error {
	c.Response().Header().Set("Cache-Control", "no-store")
	result, err := s.operationResult(c)
	switch {
	case err != nil:
		return s.sendRefusal(c, err)
	case result.Document == nil:
		return c.NoContent(http.StatusOK)
	default:
		return send(c, http.StatusOK, "application/json", envelope.Shape{}.Success(result))
	}
}

func (s *Server) operationResult(c echo.Context) (did.Result, error) {
	// Without a writer there is nothing to guard, and the resolver says so.
	var body []byte
	if s.resolver.HasWriter() {
		if !s.writerOpen && !isAuthorized(c, s.writerToken, s.adminToken) {
			return did.Result{}, echo.NewHTTPError(http.StatusUnauthorized, "writing needs the server's "+
				"DIDRESOLVER_WRITER_TOKEN as a bearer token, unless DIDRESOLVER_WRITER_OPEN is set")
		}
		var err error
		if body, err = readBody(c.Request(), maxOperationSize); err != nil {
			return did.Result{}, err
		}
	}
	return withinLimits(c.Request().Context(), s, did.DID{}, writing, func(ctx context.Context) (did.Result, error) {
		return s.resolver.SubmitSidetreeOperation(ctx, body)
	})
}

// sendRefusal answers in the shape that Sidetree clients read.
func (s *Server) sendRefusal(c echo.Context, err error) error {
	status := envelope.Status(did.Result{}, err)
	body := registrar.Refusal{Code: did.ReasonMalformed, Message: envelope.Detail(err)}
	if refusal, ok := errors.AsType[*registrar.Refusal](err); ok {
		body = *refusal
	} else if denial, ok := errors.AsType[*echo.HTTPError](err); ok {
		status, body.Message = denial.Code, fmt.Sprint(denial.Message)
	}
	if status != http.StatusBadRequest {
		body.Code = did.ReasonCode(strings.ReplaceAll(strings.ToLower(http.StatusText(status)), " ", "_"))
	}
	s.logAnswer(c.Request(), otherMethod, status, err)
	return sendJSON(c, status, body)
}

// version has the shape of the reference implementation's answer.
func version(c echo.Context) error {
	type service struct {
		Name    string `json:"name"`
		Version string `json:"version"`
	}
	return sendJSON(c, http.StatusOK, []service{{"core", didresolver.Version()}})
}
