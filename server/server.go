// Package server puts a resolver behind HTTP, as a Universal Resolver driver and as the HTTP binding of W3C DID
// Resolution.
//
// Open a [didresolver.Resolver] and pass it to [New]. The [Server] is an [http.Handler] that you can mount in a
// server of your own, or run with [Server.Serve], which adds timeouts, a limit on connections and a graceful
// shutdown. It resolves at /1.0/identifiers/<did>, and describes all its routes at /openapi.yaml.
//
// The server does not follow ledgers. If a Bitcoin node is configured, run [didresolver.Resolver.Follow] beside
// it.
package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/didresolver/didresolver/server/internal/page"

	"github.com/labstack/echo/v4"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/concurrent"
	"github.com/didresolver/didresolver/internal/request/defaults"
)

const (
	defaultRequestTimeout = 15 * time.Second
	headerTimeout         = 10 * time.Second
	// transferTimeout is what a client gets to send its request, and again to take the answer.
	transferTimeout = 30 * time.Second
	idleTimeout     = 2 * time.Minute
	// shutdownGrace is how much longer than the request timeout a shutdown waits.
	shutdownGrace = 5 * time.Second
	// maxHeaderSize allows for the longest DID URL with every byte percent-encoded.
	maxHeaderSize = 256 << 10
)

// Config holds the settings of a [Server]. Its zero value works.
type Config struct {
	// Logger defaults to one that discards. Only its debug level names DIDs.
	Logger *slog.Logger
	// Registry takes the server's metrics and is served at /metrics. The default is a new one.
	Registry *prometheus.Registry
	// RequestTimeout bounds the work on one request. The default is 15 seconds.
	RequestTimeout time.Duration
	// PeerToken is the bearer token of the routes that write or hand out did:peer data, and WriterToken that for
	// Sidetree operations. AdminToken does for both. Without a token those routes refuse everyone.
	AdminToken, PeerToken, WriterToken string
	// WriterOpen accepts Sidetree operations without a token.
	WriterOpen bool
	// MaxRequests bounds the requests of one kind and DID method that are worked on
	// at once. More are answered with 503. The default is 512.
	MaxRequests int
	// DefaultOptions are resolution options, written as a query, for the requests that do not
	// name them. They may be expandRelativeUrls, transformKeys, publicKeyFormat, legacyIds and noCache.
	DefaultOptions string
	// DefaultAccept is the media type that a wildcard or an absent Accept header stands
	// for. The default is application/did-resolution.
	DefaultAccept string
	// Examples are offered on the page at /.
	Examples []Example
}

// A Server is an [http.Handler] with all the routes of the service.
type Server struct {
	resolver       *didresolver.Resolver
	log            *slog.Logger
	metrics        *metrics
	requestTimeout time.Duration
	adminToken     string
	peerToken      string
	writerToken    string
	writerOpen     bool
	limiters       map[string]*limiter
	maxConnections int
	large          largeAnswers
	recent         *recentAnswers
	largeBatches   *concurrent.Gate
	page           *page.Page
	negotiator     negotiator
	defaults       defaults.Options
	examples       []Example
	routes         *echo.Echo
}

// New returns a server for resolver, which stays the caller's to close. An error that is
// the fault of a setting is [didresolver.ErrConfig].
func New(resolver *didresolver.Resolver, config Config) (*Server, error) {
	negotiator, err := newNegotiator(cmp.Or(config.DefaultAccept, string(resolution)))
	if err != nil {
		return nil, fmt.Errorf("%w: DIDRESOLVER_DEFAULT_ACCEPT: %w", didresolver.ErrConfig, err)
	}
	options, err := defaults.Parse(config.DefaultOptions)
	if err != nil {
		return nil, fmt.Errorf("%w: DIDRESOLVER_DEFAULT_OPTIONS: %w", didresolver.ErrConfig, err)
	}
	registry := cmp.Or(config.Registry, prometheus.NewRegistry())
	limiters := map[string]*limiter{}
	for _, method := range append(resolver.Methods(), otherMethod) {
		limiters[method] = newLimiter(method, cmp.Or(config.MaxRequests, defaultMaxRequests))
	}
	html, err := page.New()
	if err != nil {
		return nil, err
	}
	m, err := newMetrics(registry, resolver, limiters)
	if err != nil {
		return nil, fmt.Errorf("registering the metrics: %w", err)
	}
	s := &Server{
		resolver:       resolver,
		log:            cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		metrics:        m,
		requestTimeout: cmp.Or(config.RequestTimeout, defaultRequestTimeout),
		adminToken:     config.AdminToken,
		peerToken:      config.PeerToken,
		writerToken:    config.WriterToken,
		writerOpen:     config.WriterOpen,
		limiters:       limiters,
		maxConnections: max(defaultMaxConnections, 4*config.MaxRequests),
		large:          newLargeAnswers(),
		recent:         &recentAnswers{seed: maphash.MakeSeed()},
		largeBatches:   concurrent.NewGate(),
		page:           html,
		negotiator:     negotiator,
		defaults:       options,
		examples:       config.Examples,
		routes:         echo.New(),
	}
	s.routes.HTTPErrorHandler = s.sendProblem
	s.routes.Use(recovering)
	read := []string{http.MethodGet, http.MethodHead}
	for _, path := range []string{identifiersPath, identifiersPath + "/*"} {
		s.routes.Match([]string{http.MethodGet, http.MethodHead, http.MethodPost}, path, s.resolve)
	}
	s.routes.Match(read, peerPath+":did/deltas", s.asAdmin(s.listDeltas))
	s.routes.POST(peerPath+":did/deltas", s.asAdmin(s.submitDeltas))
	s.routes.PUT(peerPath+":did", s.asAdmin(s.storeLongForm))
	s.routeSidetree(read)
	s.routes.Match(read, historyPath+"*", s.history)
	s.routes.Match(read, "/", s.showPage)
	s.routes.Match(read, "/openapi.yaml", describeAPI)
	s.routes.Match(read, "/1.0/methods", s.methods)
	s.routes.Match(read, "/1.0/methods/", s.methods)
	s.routes.Match(read, "/1.0/properties", s.properties)
	s.routes.Match(read, "/1.0/properties/", s.driverProperties)
	s.routes.Match(read, "/healthz", s.alive)
	s.routes.Match(read, "/readyz", s.ready)
	s.routes.Match(read, "/metrics", echo.WrapHandler(promhttp.HandlerFor(registry, promhttp.HandlerOpts{})))
	return s, nil
}

// ServeHTTP implements [http.Handler].
func (s *Server) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	header := w.Header()
	// The values share one allocation, and the names are already canonical, so Header.Set is not needed.
	values := []string{"Accept", "*", "*", "nosniff"}
	for i, name := range [...]string{
		"Vary", "Access-Control-Allow-Origin", "Access-Control-Expose-Headers", "X-Content-Type-Options",
	} {
		header[name] = values[i : i+1 : i+1]
	}
	// The router answers an OPTIONS request itself. An Accept header with a quoted
	// profile is enough to make a browser send one.
	if request.Method == http.MethodOptions {
		header.Set("Access-Control-Allow-Methods", "GET, HEAD, POST, OPTIONS")
		header.Set("Access-Control-Allow-Headers", "Accept, Content-Type, If-None-Match, *")
		header.Set("Access-Control-Max-Age", "86400")
	}
	s.routes.ServeHTTP(w, request)
}

// Serve answers on listener until ctx ends, and then lets the requests in flight finish.
func (s *Server) Serve(ctx context.Context, listener net.Listener) error {
	limited := newLimitedListener(listener, s.maxConnections)
	web := &http.Server{
		ConnState:         limited.track,
		ConnContext:       limited.withConnection,
		Handler:           s,
		ReadHeaderTimeout: headerTimeout,
		ReadTimeout:       transferTimeout + s.requestTimeout,
		WriteTimeout:      2*transferTimeout + s.requestTimeout,
		IdleTimeout:       idleTimeout,
		MaxHeaderBytes:    maxHeaderSize,
		ErrorLog:          slog.NewLogLogger(s.log.Handler(), slog.LevelError),
	}
	stopped := make(chan error, 1)
	go func() { stopped <- web.Serve(limited) }()
	select {
	case err := <-stopped:
		return fmt.Errorf("serving: %w", err)
	case <-ctx.Done():
	}
	s.log.InfoContext(ctx, "shutting down")
	grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), s.requestTimeout+shutdownGrace)
	defer cancel()
	err := web.Shutdown(grace)
	if errors.Is(err, context.DeadlineExceeded) {
		s.log.WarnContext(ctx, "closing the connections of clients that did not finish")
		err = web.Close()
	}
	if cause := <-stopped; !errors.Is(cause, http.ErrServerClosed) {
		return errors.Join(fmt.Errorf("serving: %w", cause), err)
	}
	return err
}
