// Package remote is the client of a server that a change is sent to.
package remote

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/method/nodehttp"
	"github.com/didresolver/didresolver/registrar"
)

const (
	callTimeout = time.Minute
	// maxReplySize is above the largest document or list of deltas that a server sends.
	maxReplySize = 64 << 20
	// maxQuoted is how many characters of a server's explanation are repeated.
	maxQuoted = 400
)

// A Server is ours or, for Sidetree, any node.
type Server struct {
	base   *url.URL
	token  string
	client *http.Client
}

// New reads the options' To and Token. People give a server's address with or without the route that writes, so
// that route is dropped.
func New(options registrar.Options) (*Server, error) {
	base, err := nodehttp.ParseURL(options.To)
	if err != nil {
		return nil, did.ErrInvalidOptions.Withf("the server to send to: %v", err)
	}
	base.Path, base.RawPath = strings.TrimSuffix(strings.TrimRight(base.Path, "/"), "/operations"), ""
	return &Server{base: base, token: options.Token, client: nodehttp.NewClient(1, nil)}, nil
}

// Close drops the connection.
func (s *Server) Close() { s.client.CloseIdleConnections() }

// Do calls a route below the server's address, and returns the reply whatever its status. The route may have a
// query. If both the address and the route have /1.0, it counts once.
func (s *Server) Do(ctx context.Context, method, route string, body []byte) (nodehttp.Reply, error) {
	target := *s.base
	route, query, _ := strings.Cut(route, "?")
	if strings.HasPrefix(route, "/1.0/") {
		target.Path = strings.TrimSuffix(target.Path, "/1.0")
	}
	target.Path += route
	target.RawQuery = strings.Trim(target.RawQuery+"&"+query, "&")
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, target.String(), bytes.NewReader(body))
	if err != nil {
		return nodehttp.Reply{}, did.ErrInvalidOptions.Withf("the server to send to: %v", nodehttp.WithoutURL(err))
	}
	request.Header.Set("Accept", "application/did-resolution, application/json;q=0.9, */*;q=0.8")
	if body != nil {
		request.Header.Set("Content-Type", "application/json")
	}
	if s.token != "" {
		request.Header.Set("Authorization", "Bearer "+s.token)
	}
	reply, err := nodehttp.Do(s.client, request, maxReplySize)
	if err != nil {
		return reply, did.ErrUnavailable.Wrap(err, "the server did not answer")
	}
	return reply, nil
}

// Call is like [Server.Do], but returns the body of a success, and [Failure] for anything else.
func (s *Server) Call(ctx context.Context, method, route string, body []byte) ([]byte, error) {
	reply, err := s.Do(ctx, method, route, body)
	if err != nil {
		return nil, err
	} else if reply.Status/100 != 2 {
		return nil, Failure(reply)
	}
	return reply.Body, nil
}

// Failure returns the error that a reply stands for. A server's words are quoted, since it may be a stranger's.
func Failure(reply nodehttp.Reply) error {
	var body struct {
		Code, Message, Detail string
		Metadata              struct{ Error struct{ Detail string } } `json:"didResolutionMetadata"`
	}
	_ = json.Unmarshal(reply.Body, &body) // A reply need not explain itself.
	said := fmt.Sprintf("the server answered %d", reply.Status)
	if explanation := cmp.Or(body.Message, body.Detail, body.Metadata.Error.Detail, body.Code); explanation != "" {
		said += fmt.Sprintf(": %.*q", maxQuoted, explanation)
	}
	switch status := reply.Status; {
	case status == http.StatusBadRequest || status == http.StatusRequestEntityTooLarge:
		return &registrar.Refusal{Code: reasonOf(body.Code), Message: said}
	case status == http.StatusUnauthorized || status == http.StatusForbidden:
		return fmt.Errorf("%s; it needs a token that may write", said)
	case status == http.StatusNotFound:
		return did.ErrNotFound.Withf("%s", said)
	case status == http.StatusNotImplemented || status == http.StatusMethodNotAllowed:
		return did.ErrFeatureNotSupported.Withf("%s", said)
	case status == http.StatusTooManyRequests || status >= http.StatusInternalServerError:
		return did.ErrUnavailable.Withf("%s", said)
	default:
		return fmt.Errorf("%s, which was not expected", said)
	}
}

// reasonOf keeps a server's code if it looks like one.
func reasonOf(code string) did.ReasonCode {
	const maxCodeLength = 100
	if code == "" || len(code) > maxCodeLength || strings.Trim(code, "abcdefghijklmnopqrstuvwxyz0123456789_") != "" {
		return did.ReasonMalformed
	}
	return did.ReasonCode(code)
}
