// Package nodehttp is the HTTP that every client of a node shares. It follows no
// redirect, caps what it reads, and keeps credentials out of errors.
package nodehttp

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const connectTimeout = 10 * time.Second

// ParseURL reads the address of a node. Its error never quotes it.
func ParseURL(text string) (*url.URL, error) {
	parsed, err := url.Parse(text)
	// An @ past the host means that a password's /, ? or # ended the host early. What
	// was taken for the host is then a credential, and errors would quote it.
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Hostname() == "" ||
		strings.Contains(parsed.EscapedPath()+parsed.RawQuery+parsed.Fragment, "@") {
		return nil, errors.New("not an http or https URL (special characters in a password must be percent-encoded)")
	}
	return parsed, nil
}

// NewClient returns a client that holds at most the given number of connections.
// If roots is nil the system's certificates are trusted.
func NewClient(connections int, roots *x509.CertPool) *http.Client {
	return &http.Client{
		Transport: &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			DialContext:         (&net.Dialer{Timeout: connectTimeout}).DialContext,
			TLSClientConfig:     &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12},
			TLSHandshakeTimeout: connectTimeout,
			MaxConnsPerHost:     connections,
			MaxIdleConnsPerHost: connections,
			IdleConnTimeout:     20 * time.Second, // Bitcoin Core hangs up after 30.
		},
		// A node must not be able to send us, and its password, to another host.
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
}

// ErrTooLarge marks a reply that passed its limit.
var ErrTooLarge = errors.New("the reply is too large")

// A Reply is an answer that was read to its end.
type Reply struct {
	Status int
	Header http.Header
	Body   []byte
}

// Do sends a request and reads at most limit bytes of the answer.
func Do(client *http.Client, request *http.Request, limit int64) (Reply, error) {
	response, err := client.Do(request) //nolint:gosec // The operator names the node.
	if err != nil {
		return Reply{}, WithoutURL(err)
	}
	defer func() { _ = response.Body.Close() }() // It was only read.
	body, err := io.ReadAll(io.LimitReader(response.Body, limit+1))
	if err != nil {
		return Reply{}, fmt.Errorf("reading the reply: %w", err)
	}
	if int64(len(body)) > limit {
		return Reply{}, fmt.Errorf("%w: it is larger than %d bytes", ErrTooLarge, limit)
	}
	return Reply{response.StatusCode, response.Header, body}, nil
}

// WithoutURL strips the URL from an error of net/http. It can hold a user's name,
// an access key or a DID.
func WithoutURL(err error) error {
	if wrapper, ok := errors.AsType[*url.Error](err); ok {
		return wrapper.Err
	}
	return err
}
