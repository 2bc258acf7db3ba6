package ipfs

import (
	"errors"
	"io"
	"net/http"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func TestPublishNeedsTheSameCID(t *testing.T) {
	file := protocol.File{URI: CIDOf([]byte(content)), Data: []byte(content)}
	added := func(uri string) http.HandlerFunc {
		return replying(http.StatusOK, `{"Name":"file","Hash":"`+uri+`","Size":"27"}`+"\n")
	}
	for name, c := range map[string]struct {
		reply            http.HandlerFunc
		fails, isAnother bool
	}{
		"same":      {reply: added(file.URI)},
		"another":   {added(contentURI), true, true},
		"full disk": {reply: kuboError("write /blocks: no space left on device"), fails: true},
		"no Kubo":   {reply: replying(http.StatusOK, "<html>"), fails: true},
		"cut short": {reply: hangingUp, fails: true},
		// Kubo names the file before it pins it, so a failure to pin comes as a trailer.
		"not pinned": {fails: true, reply: func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Trailer", "X-Stream-Error")
			added(file.URI)(w, r)
			w.Header().Set("X-Stream-Error", "pin: context deadline exceeded")
		}},
	} {
		client := newClient(t, Config{APIURL: serve(t, func(w http.ResponseWriter, r *http.Request) {
			var data []byte
			if part, _, err := r.FormFile("file"); err == nil {
				data, _ = io.ReadAll(part)
			}
			if r.URL.Path != "/api/v0/add" || r.URL.Query().Get("pin") != "true" || string(data) != content {
				t.Errorf("%s: got %s with %q", name, r.URL, data)
			}
			c.reply(w, r)
		})})
		if err := client.Publish(t.Context(), file); (err != nil) != c.fails || errors.Is(err, ErrOtherCID) != c.isAnother {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
