package page

import (
	"bytes"
	"encoding/json"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/render/diddoc"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/internal/render/legible"
)

// A view is the content, taken apart for the template.
type view struct {
	Content
	Failure, HistoryFailure *failure
	Keys, Services          []part
	Patch                   *patch
	Links                   []link
	JSON, SelectedJSON      string
}

type failure struct{ Title, Detail string }

type part struct {
	ID, Type string
	// Uses are a key's relationships, Material its value, and Endpoints a service's.
	Uses, Material string
	Endpoints      []link
}

// A link has no Target unless it is safe to follow.
type link struct{ Text, Target string }

type patch struct {
	Added, Removed did.Items
	// Members are the other members of the document that differ.
	Members string
}

func viewOf(content Content) (v view, err error) {
	v = view{Content: content, Failure: failureOf(content.Err), HistoryFailure: failureOf(content.HistoryErr)}
	if v.Failure != nil && v.HistoryFailure != nil {
		v.HistoryFailure = nil // The page shows one failure, not two.
	}
	if content.Query == "" || v.Failure != nil {
		return v, nil
	}
	document, err := diddoc.Parse(content.Result.Document)
	if err != nil {
		return v, err
	}
	for _, key := range document.Keys() {
		v.Keys = append(
			v.Keys,
			part{
				ID: key.ID, Type: typeOf(key), Uses: strings.Join(key.Relationships, ", "),
				Material: materialOf(key.Entry),
			},
		)
	}
	for _, service := range document.Services() {
		v.Services = append(v.Services,
			part{ID: service.ID, Type: typeOf(service), Endpoints: endpointsOf(service.Entry)})
	}
	for _, address := range content.Result.ServiceURLs {
		v.Links = append(v.Links, linkTo(address))
	}
	depth := jsontree.Depth(document.Object)
	v.JSON, v.SelectedJSON = indented(content.Result.Document, depth), indented(content.Result.Selected, depth)
	if content.Patched != nil {
		v.Patch, err = patchOf(content.Unpatched, content.Patched)
	}
	return v, err
}

func failureOf(err error) *failure {
	if err == nil {
		return nil
	}
	title := string(did.KindOf(err))
	return &failure{strings.ToUpper(title[:1]) + title[1:], envelope.Detail(err)}
}

func typeOf(p diddoc.Part) string { return strings.Join(diddoc.Texts(p.Entry, "type"), ", ") }

func materialOf(key *jsontree.Object) string {
	for name, value := range key.All() {
		if !strings.HasPrefix(name, "publicKey") {
			continue
		}
		if text, ok := value.(string); ok {
			return text
		}
		return string(jsontree.Encode(value))
	}
	return ""
}

func endpointsOf(service *jsontree.Object) (links []link) {
	values, isSet := service.Array("serviceEndpoint")
	if !isSet {
		values = []any{service.Get("serviceEndpoint")}
	}
	for _, value := range values {
		if address, ok := value.(string); ok {
			links = append(links, linkTo(address))
		} else if value != nil {
			links = append(links, link{Text: string(jsontree.Encode(value))})
		}
	}
	return links
}

func linkTo(address string) link {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Host == "" ||
		legible.Text(address) != address {
		return link{Text: address}
	}
	return link{address, address}
}

// maxIndented bounds a text's size times its depth, which is about what indenting can make of it.
const maxIndented = 2 << 20

// indented returns the text without indentation if deep nesting would make the result too large.
func indented(text []byte, depth int) string {
	var out bytes.Buffer
	if text = envelope.ASCII(text); len(text) > maxIndented/depth || json.Indent(&out, text, "", "  ") != nil {
		return string(text)
	}
	return out.String()
}

func patchOf(unpatched, patched did.Document) (*patch, error) {
	before, err := diddoc.Parse(unpatched)
	if err != nil {
		return nil, err
	}
	after, err := diddoc.Parse(patched)
	if err != nil {
		return nil, err
	}
	var members []string
	for name := range before.Clone().Merge(after.Object).All() {
		if before.Has(name) != after.Has(name) || !jsontree.Equal(before.Get(name), after.Get(name)) {
			members = append(members, name)
		}
	}
	slices.Sort(members)
	p := &patch{Members: strings.Join(members, ", ")}
	p.Added, p.Removed = diddoc.Compare(before, after)
	return p, nil
}

func moment(at time.Time) string { return at.UTC().Format("2006-01-02 15:04 UTC") }
