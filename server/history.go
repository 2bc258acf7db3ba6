package server

import (
	"context"
	"net/http"
	"net/url"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver/did"
)

const historyPath = "/1.0/history/"

func (s *Server) history(c echo.Context) error {
	c.Response().Header().Set("Cache-Control", "no-store")
	id, err := didInRoute(c.Request(), historyPath, "")
	if err != nil {
		return err
	}
	page, err := requestedPage(c.Request().URL.RawQuery)
	if err != nil {
		return err
	}
	history, err := s.historyOf(c.Request().Context(), id, page)
	if err != nil {
		return err
	}
	if history.NextCursor != "" {
		next := url.Values{"cursor": {history.NextCursor}}
		if page.Limit > 0 {
			next.Set("limit", strconv.Itoa(page.Limit))
		}
		c.Response().Header().Set("Link", "<?"+next.Encode()+`>; rel="next"`)
	}
	body, err := asJSON(history)
	if err != nil {
		return err
	}
	return s.large.send(c, http.StatusOK, "application/json", body)
}

func (s *Server) historyOf(ctx context.Context, id did.DID, page did.Page) (did.History, error) {
	return withinLimits(ctx, s, id, explaining, func(ctx context.Context) (did.History, error) {
		done, err := s.large.unfold(ctx, len(id.String()))
		if err != nil {
			return did.History{}, err
		}
		defer done()
		return s.resolver.History(ctx, id, page)
	})
}

func requestedPage(query string) (page did.Page, err error) {
	params, err := did.ParseParams(query)
	if err != nil {
		return page, err
	}
	page.Cursor = params["cursor"]
	if text, ok := params["limit"]; ok {
		if page.Limit, err = strconv.Atoi(text); err != nil || page.Limit < 1 {
			return page, did.ErrInvalidOptions.Withf("limit must be from 1 to %d", did.MaxPageSize)
		}
	}
	delete(params, "cursor")
	delete(params, "limit")
	if len(params) > 0 {
		return page, did.ErrInvalidOptions.Withf("a history takes no parameters but cursor and limit")
	}
	return page, nil
}
