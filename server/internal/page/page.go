// Package page renders the HTML page at /. It has no script and loads nothing.
//
// All text that comes from a DID is untrusted. The template escapes it, and only http and https addresses become
// links.
package page

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/legible"
)

var (
	//go:embed page.html
	markup string
	//go:embed page.css
	style string
)

// Content is what one page shows.
type Content struct {
	// Query is what was typed. If it is empty, only examples and networks are shown.
	Query  string
	URL    did.URL
	Result did.Result
	Err    error
	// Unpatched and Patched are set if the URL has a signed patch.
	Unpatched, Patched did.Document

	History     did.History
	HistoryErr  error
	IsLaterPage bool

	Networks    []didresolver.Network
	NetworksErr error
	Examples    []Example
}

// An Example is a DID URL to try.
type Example struct {
	Title, DIDURL string
}

// A Page is safe for concurrent use.
type Page struct {
	template *template.Template
	policy   string
}

// New compiles the page.
func New() (*Page, error) {
	compiled, err := template.New("page").Funcs(template.FuncMap{
		"style":    func() template.CSS { return template.CSS(style) }, //nolint:gosec // It is our own file.
		"text":     legible.Text,
		"items":    legible.Items,
		"evidence": legible.Evidence,
		"moment":   moment,
	}).Parse(markup)
	if err != nil {
		return nil, fmt.Errorf("compiling the page: %w", err)
	}
	hash := sha256.Sum256([]byte(style))
	return &Page{compiled, "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) +
		"'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"}, nil
}

// Policy returns the Content-Security-Policy that the page works under.
func (p *Page) Policy() string { return p.policy }

// Render returns the page as UTF-8.
func (p *Page) Render(content Content) ([]byte, error) {
	v, err := viewOf(content)
	var html bytes.Buffer
	if err == nil {
		err = p.template.Execute(&html, v)
	}
	if err != nil {
		return nil, did.ErrInternal.Wrap(err, "the page cannot be shown")
	}
	return html.Bytes(), nil
}
