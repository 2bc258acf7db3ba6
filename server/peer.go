package server

import (
	"bytes"
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/textfile"
	"github.com/didresolver/didresolver/peer"
)

const (
	peerPath = "/1.0/peer/"
	// A batch may have this many bytes, and this many deltas.
	maxBatchSize   = 32 << 20
	maxBatchDeltas = 100_000
)

// asAdmin guards a route about one did:peer. Reading needs the token too: whoever
// holds a DID's signed deltas can replay them to other replicas.
func (s *Server) asAdmin(handle func(c echo.Context, id did.DID) error) echo.HandlerFunc {
	return func(c echo.Context) error {
		c.Response().Header().Set("Cache-Control", "no-store")
		if s.adminToken == "" {
			return echo.NewHTTPError(http.StatusForbidden, "this route is off until DIDRESOLVER_ADMIN_TOKEN is set")
		}
		// Comparing hashes keeps even the token's length from showing in the time taken.
		scheme, token, _ := strings.Cut(c.Request().Header.Get("Authorization"), " ")
		given, wanted := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(s.adminToken))
		if subtle.ConstantTimeCompare(given[:], wanted[:]) != 1 || !strings.EqualFold(scheme, "Bearer") {
			c.Response().Header().Set("WWW-Authenticate", "Bearer")
			return echo.NewHTTPError(http.StatusUnauthorized, "this route needs the admin token, as a bearer token")
		}
		id, err := didInRoute(c.Request(), peerPath, "/deltas")
		if err != nil {
			return err
		}
		return handle(c, id)
	}
}

func (s *Server) submitDeltas(c echo.Context, id did.DID) error {
	deltas, err := readBatch(c.Request())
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

func readBatch(request *http.Request) (deltas []json.RawMessage, err error) {
	body, err := textfile.ReadAll(http.MaxBytesReader(nil, request.Body, 4*maxBatchSize), maxBatchSize)
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge || errors.Is(err, textfile.ErrTooLarge) {
		return nil, echo.NewHTTPError(http.StatusRequestEntityTooLarge,
			fmt.Sprintf("the body is larger than %d MiB", maxBatchSize>>20))
	}
	if body = bytes.TrimSpace(body); err == nil && bytes.HasPrefix(body, []byte("{")) {
		deltas = make([]json.RawMessage, 1)
		err = json.Unmarshal(body, &deltas[0])
	} else if err == nil {
		err = json.Unmarshal(body, &deltas)
	}
	switch {
	case err != nil || deltas == nil:
		return nil, echo.NewHTTPError(http.StatusBadRequest,
			errors.Join(errors.New("the body must be a delta or a JSON array of deltas"), err).Error())
	case len(deltas) > maxBatchDeltas:
		return nil, echo.NewHTTPError(http.StatusRequestEntityTooLarge,
			fmt.Sprintf("the batch has more than %d deltas", maxBatchDeltas))
	}
	return deltas, nil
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
