package server

import (
	"maps"
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
)

// An answer is the reply to a resolution request, ready to be sent.
type answer struct {
	status                      int
	mediaType                   string
	body                        []byte
	location, cacheControl, tag string
	// headers, if set, holds the values of Cache-Control, ETag, Content-Type and Content-Length, ready to send.
	headers *[4]string
}

// urlToResolve returns the DID URL to resolve. Even an empty relativeRef makes it point
// to a service's URL, so that its fragment is not looked for in the document.
func (r representation) urlToResolve(url did.URL) did.URL {
	if _, ok := url.Params["relativeRef"]; r.wantsURL && !ok {
		url.Params = maps.Clone(url.Params)
		url.Params["relativeRef"] = ""
	}
	return url
}

// write returns err, or the error that kept the result from being written.
func (r representation) write(url did.URL, result did.Result, err error) (answer, error) {
	a := answer{status: envelope.Status(result, err), mediaType: r.shape.MediaType()}
	switch {
	case err != nil:
	case r.wantsURL && !result.Metadata.Deactivated:
		err = r.writeURL(&a, result)
	case r.offer.isBare():
		a.mediaType, a.body = string(r.offer), envelope.Content(result)
	default:
		a.body = r.shape.Success(result)
	}
	if err != nil {
		a.status, a.body = envelope.Status(result, err), r.shape.Failure(err)
	}
	a.cacheControl = cacheControl(url, result, err)
	if a.status == http.StatusOK && !isPatched(url) {
		a.tag = entityTag(a.mediaType, a.body)
	}
	return a, err
}

func (r representation) writeURL(a *answer, result did.Result) error {
	location, err := envelope.Location(result)
	switch {
	case err != nil:
	case r.redirects:
		a.status, a.location = http.StatusSeeOther, location
	default:
		a.body = r.shape.Redirect(result, location)
	}
	return err
}

// withHeaders prepares an answer that has an entity tag for being sent many times.
func (a answer) withHeaders() answer {
	a.headers = &[...]string{a.cacheControl, a.tag, a.mediaType, strconv.Itoa(len(a.body))}
	return a
}

func (a answer) send(c echo.Context) error {
	response := c.Response()
	header := response.Header()
	if a.tag == "" {
		header["Cache-Control"] = []string{a.cacheControl}
		if a.location != "" {
			header.Set("Location", a.location)
			return c.NoContent(a.status)
		}
		return send(c, a.status, a.mediaType, a.body)
	}
	if a.headers == nil {
		a = a.withHeaders()
	}
	// The values are copied, in one allocation, because a handler around ours may change them.
	values := new(*a.headers)
	header["Cache-Control"], header["Etag"] = values[0:1:1], values[1:2:2]
	if matchesIfNoneMatch(c.Request(), a.tag) {
		return c.NoContent(http.StatusNotModified)
	}
	header["Content-Type"], header["Content-Length"] = values[2:3:3], values[3:4:4]
	response.WriteHeader(a.status)
	_, err := response.Write(a.body)
	return err
}
