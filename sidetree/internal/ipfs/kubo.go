package ipfs

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/ipfs/go-cid"
	shell "github.com/ipfs/go-ipfs-api"

	"github.com/didresolver/didresolver/internal/method/nodehttp"
	"github.com/didresolver/didresolver/internal/metrics"
)

const maxErrorSize = 8 << 10

// kubo is the operator's own node, which checks each block against its CID itself.
type kubo struct {
	shell *shell.Shell
	http  *http.Client
	pin   bool
	log   *slog.Logger
	timer metrics.Timer
}

func newKubo(config Config) (*kubo, error) {
	endpoint, err := nodehttp.ParseURL(config.APIURL)
	if err != nil {
		return nil, err
	}
	direct := nodehttp.NewClient(maxConnections, nil)
	client := &http.Client{Transport: kuboTransport{direct.Transport, endpoint.User},
		CheckRedirect: direct.CheckRedirect}
	endpoint.User, endpoint.RawQuery, endpoint.Fragment = nil, "", ""
	base := strings.TrimSuffix(strings.TrimRight(endpoint.String(), "/"), "/api/v0")
	timer := config.Metrics.Node("ipfs", "")
	return &kubo{shell.NewShellWithClient(base, client), direct, config.Pin, config.Logger, timer}, nil
}

func (k *kubo) read(ctx context.Context, id cid.Cid, maxSize int, progress func()) ([]byte, error) {
	data, err := k.send(ctx, k.shell.Request("cat", id.String()).Option("length", maxSize+1), maxSize, progress)
	// Kubo's errors all have the same code, so only the message tells them apart.
	if kuboErr, ok := errors.AsType[*shell.Error](err); ok && kuboErr.Message == "this dag node is a directory" {
		return nil, errDirectory
	} else if ok && strings.Contains(kuboErr.Message, "could not find") {
		return nil, fmt.Errorf("%w: %w", errNotFound, err)
	}
	if err != nil {
		return nil, err
	}
	if len(data) > maxSize {
		return nil, errTooLarge
	}
	if k.pin {
		progress()
		// The file is kept in the store either way. The pin is for other nodes.
		if _, err := k.send(ctx, k.shell.Request("pin/add", id.String()), maxErrorSize, progress); err != nil {
			k.log.WarnContext(ctx, "a file could not be pinned", "cid", id.String(), "cause", err)
		}
	}
	return data, nil
}

func (k *kubo) probe(ctx context.Context) error {
	text, err := k.send(ctx, k.shell.Request("version"), maxErrorSize, func() {})
	var reply struct{ Version string }
	if err == nil && (json.Unmarshal(text, &reply) != nil || reply.Version == "") {
		return fmt.Errorf("asking Kubo: %w", errNotIPFS)
	}
	return err
}

func (k *kubo) send(ctx context.Context, request *shell.RequestBuilder, limit int, progress func()) ([]byte, error) {
	started := time.Now()
	response, err := request.Send(ctx)
	if err != nil {
		k.timer.Done(started, err)
		return nil, fmt.Errorf("asking Kubo: %w", nodehttp.WithoutURL(err))
	}
	if response.Error != nil {
		k.timer.Done(started, nil) // A missing file is not the node's fault.
		return nil, fmt.Errorf("asking Kubo: %w", response.Error)
	}
	// Closing the response itself would first read all that is left of it.
	defer func() { _ = response.Output.Close() }()
	// An error in mid-stream comes as a trailer, which the library turns into a failed read.
	data, err := readAtMost(response.Output, limit, progress)
	if k.timer.Done(started, err); err != nil {
		return nil, fmt.Errorf("reading from Kubo: %w", err)
	}
	return data, nil
}

func (k *kubo) close() { k.http.CloseIdleConnections() }

// kuboTransport stands between the library and the node. The library takes any
// status below 400 for success, reads errors without a limit, and prints those that
// it cannot parse.
type kuboTransport struct {
	next http.RoundTripper
	user *url.Userinfo
}

func (t kuboTransport) RoundTrip(request *http.Request) (*http.Response, error) {
	if t.user != nil {
		password, _ := t.user.Password()
		request = request.Clone(request.Context())
		request.SetBasicAuth(t.user.Username(), password)
	}
	response, err := t.next.RoundTrip(request)
	if err != nil {
		return nil, err
	}
	// A body that ends when the connection does cannot be told from one that was cut short.
	isFramed := response.ContentLength >= 0 || len(response.TransferEncoding) > 0 ||
		response.Uncompressed || response.ProtoMajor > 1
	if response.StatusCode == http.StatusOK && isFramed {
		response.Body = checkedBody(response, request.URL.Query().Get("length"))
		return response, nil
	}
	text, _ := io.ReadAll(io.LimitReader(response.Body, maxErrorSize)) // Truncated JSON fails to parse below.
	_ = response.Body.Close()
	if response.StatusCode == http.StatusOK {
		return nil, errors.New("the reply is neither chunked nor of a stated length")
	}
	// Kubo answers with 500 whatever is wrong with a file. Other statuses come from its access rules, or a proxy.
	if response.StatusCode != http.StatusInternalServerError || json.Unmarshal(text, new(shell.Error)) != nil {
		return nil, statusOf(response, http.StatusForbidden, http.StatusNotFound)
	}
	response.Header.Set("Content-Type", "application/json")
	response.Body = io.NopCloser(bytes.NewReader(text))
	return response, nil
}
