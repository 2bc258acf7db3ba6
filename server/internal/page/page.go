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
	"errors"
	"fmt"
	"html/template"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/diddoc"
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

// maxSize allows for a large document, which a page shows twice.
const maxSize = 2 * diddoc.MaxSize

var errTooLarge = did.ErrInvalidOptions.Withf(
	"the page would be larger than %d MiB, which is the limit; ask /1.0/identifiers instead", maxSize>>20)

// A limitedBuffer stops the template as soon as it has written too much.
type limitedBuffer struct{ buffer bytes.Buffer }

func (b *limitedBuffer) Write(text []byte) (int, error) {
	if b.buffer.Len()+len(text) > maxSize {
		return 0, errTooLarge
	}
	return b.buffer.Write(text)
}

// Render returns the page as UTF-8. It fails with [did.ErrInvalidOptions] if that would be too large.
func (p *Page) Render(content Content) ([]byte, error) {
	v, err := viewOf(content)
	var html limitedBuffer
	if err == nil {
		err = p.template.Execute(&html, v)
	}
	if errors.Is(err, did.ErrInvalidOptions) {
		return nil, errTooLarge
	} else if err != nil {
		return nil, did.ErrInternal.Wrap(err, "the page cannot be shown")
	}
	return html.buffer.Bytes(), nil
}
