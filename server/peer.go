package server

import (
	"context"
	"encoding/json"
	"net/http"
	"sync"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/peer"
)

const peerPath = "/1.0/peer/"

// asAdmin guards a route about one did:peer. Reading needs the token too: whoever
// holds a DID's signed deltas can replay them to other replicas.
func (s *Server) asAdmin(handle func(c echo.Context, id did.DID) error) echo.HandlerFunc {
	return func(c echo.Context) error {
		c.Response().Header().Set("Cache-Control", "no-store")
		if s.adminToken == "" && s.peerToken == "" {
			return echo.NewHTTPError(http.StatusForbidden,
				"this route is off until DIDRESOLVER_ADMIN_TOKEN or DIDRESOLVER_PEER_TOKEN is set")
		}
		if !isAuthorized(c, s.peerToken, s.adminToken) {
			return echo.NewHTTPError(http.StatusUnauthorized,
				"this route needs the admin token or the peer token, as a bearer token")
		}
		id, err := didInRoute(c.Request(), peerPath, "/deltas")
		if err != nil {
			return err
		}
		return handle(c, id)
	}
}

func (s *Server) submitDeltas(c echo.Context, id did.DID) error {
	// A large batch takes many times its size in memory until it is answered, so only one is read at a time.
	leave := func() {}
	defer func() { leave() }()
	deltas, err := readBatch(c.Request(), sync.OnceValue(func() error {
		ctx, cancel := context.WithTimeout(c.Request().Context(), s.requestTimeout)
		defer cancel()
		entered, err := s.largeBatches.Enter(ctx, peerPath)
		if err != nil {
			return did.ErrUnavailable.Withf("another large batch of deltas is in progress; try again")
		}
		leave = entered
		return nil
	}))
	if err != nil {
		return err
	}
	verdicts, err := withinLimits(c.Request().Context(), s, id, administering,
		func(ctx context.Context) ([]peer.Verdict, error) {
			return s.resolver.SubmitPeerDeltas(ctx, id, deltas)
		})
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, struct {
		DID      did.DID        `json:"did"`
		Verdicts []peer.Verdict `json:"verdicts"`
	}{id, verdicts})
}

func (s *Server) listDeltas(c echo.Context, id did.DID) error {
	deltas, err := withinLimits(c.Request().Context(), s, id, administering,
		func(ctx context.Context) ([]json.RawMessage, error) {
			return s.resolver.PeerDeltas(ctx, id)
		})
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, deltas)
}

func (s *Server) storeLongForm(c echo.Context, long did.DID) error {
	short, err := withinLimits(c.Request().Context(), s, long, administering,
		func(ctx context.Context) (did.DID, error) {
			return s.resolver.StorePeerLongForm(ctx, long)
		})
	if err != nil {
		return err
	}
	return sendJSON(c, http.StatusOK, struct {
		ShortForm did.DID `json:"shortForm"`
	}{short})
}
