package server

import (
	"context"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver/did"
)

// Router lets tests list the routes, and add faulty ones.
func (s *Server) Router() *echo.Echo { return s.routes }

// AsResolution does work within the limit on a DID's resolutions.
func (s *Server) AsResolution(ctx context.Context, id did.DID, work func()) error {
	_, err := withinLimits(ctx, s, id, resolving, func(context.Context) (struct{}, error) {
		work()
		return struct{}{}, nil
	})
	return err
}
