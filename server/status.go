package server

import (
	"context"
	_ "embed"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
)

func (s *Server) methods(c echo.Context) error {
	return sendJSON(c, http.StatusOK, s.resolver.Methods())
}

// properties is shown to the public by the Universal Resolver, so it names no
// address and no path.
func (s *Server) properties(c echo.Context) error {
	networks, err := withinLimits(c.Request().Context(), s, did.DID{}, explaining, s.resolver.Networks)
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, struct {
		Version  string                `json:"version"`
		Methods  []string              `json:"methods"`
		Networks []didresolver.Network `json:"networks"`
	}{didresolver.Version(), s.resolver.Methods(), networks})
}

// driverProperties has the shape of the Universal Resolver's own answer, which lists its drivers by
// the DIDs that they take. ACA-Py joins these patterns to learn what it may ask for.
func (s *Server) driverProperties(c echo.Context) error {
	type driver struct {
		HTTP struct {
			Pattern string `json:"pattern"`
		} `json:"http"`
	}
	byPattern := map[string]driver{}
	for _, method := range s.resolver.Methods() {
		var d driver
		d.HTTP.Pattern = "^(did:" + method + ":.+)$"
		byPattern[d.HTTP.Pattern] = d
	}
	return sendJSON(c, http.StatusOK, byPattern)
}

type health struct {
	Status string `json:"status"`
}

func (s *Server) alive(c echo.Context) error { return sendJSON(c, http.StatusOK, health{"ok"}) }

func (s *Server) ready(c echo.Context) error {
	ctx, cancel := context.WithTimeout(c.Request().Context(), s.requestTimeout)
	defer cancel()
	if err := s.resolver.Ready(ctx); err != nil {
		return did.ErrUnavailable.Wrap(err, "the store cannot be read")
	}
	return s.alive(c)
}

//go:embed openapi.yaml
var openAPI string

func describeAPI(c echo.Context) error {
	return send(c, http.StatusOK, "application/yaml", []byte(openAPI))
}
