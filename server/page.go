package server

import (
	"context"
	"maps"
	"net/http"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/internal/request/pasted"
	"github.com/didresolver/didresolver/jsonpatchparam"
	"github.com/didresolver/didresolver/server/internal/page"
)

// eventsPerPage is fewer than the API gives, since these are read by a person.
const eventsPerPage = 200

// An Example is a DID URL that the page at / offers.
type Example struct {
	Title, DIDURL string
}

func (s *Server) showPage(c echo.Context) error {
	status, body, err := s.pageFor(c)
	if err != nil {
		return err
	}
	header := c.Response().Header()
	header.Set("Content-Security-Policy", s.page.Policy())
	header.Set("Referrer-Policy", "no-referrer") // The address holds the DID that was looked up.
	header.Set("Cache-Control", "no-store")
	return s.large.send(c, status, "text/html; charset=utf-8", body)
}

func (s *Server) pageFor(c echo.Context) (status int, body []byte, err error) {
	ctx := c.Request().Context()
	defer connectionOf(ctx).beginWork().endWork()
	content := page.Content{Query: pasted.Trim(c.QueryParam("did"))}
	for _, example := range s.examples {
		content.Examples = append(content.Examples, page.Example(example))
	}
	content.Networks, content.NetworksErr = withinLimits(ctx, s, did.DID{}, explaining, s.resolver.Networks)
	if content.Query == "" {
		body, err = s.page.Render(content)
		return http.StatusOK, body, err
	}
	s.lookUp(ctx, &content, c.QueryParam("cursor"))
	if body, err = s.render(ctx, &content); err != nil && did.KindOf(err) != did.ErrInternal {
		// The answer is too large to show, now or ever, and the page says so in its place.
		content.Result, content.Unpatched, content.Patched, content.History = did.Result{}, nil, nil, did.History{}
		content.Err = err
		body, err = s.page.Render(content)
	}
	if status = http.StatusOK; content.Err != nil {
		status = envelope.Status(content.Result, content.Err)
	}
	s.logAnswer(c.Request(), s.limiterOf(content.URL.DID).method, status, content.Err)
	return status, body, err
}

func (s *Server) render(ctx context.Context, content *page.Content) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, s.requestTimeout)
	defer cancel()
	// Each event links to its version, with the DID.
	links := len(content.History.Events) * len(content.Query)
	size := len(content.Result.Document) + len(content.Unpatched) + len(content.Patched)
	leave, err := s.large.rendering.EnterToGrow(ctx, size, size+links)
	if err != nil {
		return nil, err
	}
	defer leave()
	return s.page.Render(*content)
}

func (s *Server) lookUp(ctx context.Context, content *page.Content, cursor string) {
	if content.URL, content.Err = did.ParseURL(content.Query); content.Err != nil {
		return
	}
	url := s.defaults.AddTo(content.URL)
	// The history is fetched even if resolution fails, because it may explain the failure. It comes first, so that
	// no large document is held while it is waited for.
	content.History, content.HistoryErr = s.historyOf(ctx, url.DID, did.Page{Cursor: cursor, Limit: eventsPerPage})
	content.IsLaterPage = cursor != ""
	content.Result, content.Err = s.resolveURL(ctx, url)
	if content.Err == nil && content.Result.Metadata.ProposedBy != "" {
		content.Unpatched, content.Patched, content.Err = s.aroundPatch(ctx, url)
	}
}

// aroundPatch returns the whole document before and after a patch, whatever else the URL selects.
func (s *Server) aroundPatch(ctx context.Context, url did.URL) (before, after did.Document, err error) {
	whole := did.URL{DID: url.DID, Params: maps.Clone(url.Params)}
	for _, name := range []string{"service", "serviceType", "relativeRef", "verificationRelationship"} {
		delete(whole.Params, name)
	}
	patched, err := s.resolveURL(ctx, whole)
	if err != nil {
		return nil, nil, err
	}
	delete(whole.Params, jsonpatchparam.Name)
	unpatched, err := s.resolveURL(ctx, whole)
	return unpatched.Document, patched.Document, err
}
