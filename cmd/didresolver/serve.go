package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"sync"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/server"
)

type serveCommand struct {
	Listen        string `env:"DIDRESOLVER_LISTEN" default:"127.0.0.1:8080" help:"Address to listen on, as host:port."`
	AdminToken    string `env:"DIDRESOLVER_ADMIN_TOKEN" placeholder:"TOKEN" help:"Bearer token of every route that needs one. Without a token such a route refuses everyone."`
	PeerToken     string `env:"DIDRESOLVER_PEER_TOKEN" placeholder:"TOKEN" help:"Bearer token of the routes under /1.0/peer alone."`
	WriterToken   string `env:"DIDRESOLVER_WRITER_TOKEN" placeholder:"TOKEN" help:"Bearer token for Sidetree operations alone."`
	WriterOpen    bool   `env:"DIDRESOLVER_WRITER_OPEN" help:"Accept Sidetree operations from anyone, without a token."`
	MaxRequests   int    `env:"DIDRESOLVER_MAX_REQUESTS" default:"512" help:"Requests of one kind and DID method that are worked on at once. More get a 503."`
	DefaultAccept string `env:"DIDRESOLVER_DEFAULT_ACCEPT" default:"application/did-resolution" help:"The media type that a wildcard or an absent Accept header stands for."`
	Demo          bool   `env:"DIDRESOLVER_DEMO" help:"Serve example DIDs from a throwaway store. No other store and no node is used."`
}

func (c serveCommand) Run(ctx context.Context, in *invocation) error {
	// An empty address would listen on every interface.
	if _, _, err := net.SplitHostPort(c.Listen); err != nil {
		return badSetting("listen", "LISTEN", err)
	}
	if c.MaxRequests < 1 {
		return badSetting("max-requests", "MAX_REQUESTS", fmt.Errorf("%d is not a positive number", c.MaxRequests))
	}
	if c.Demo {
		return c.serveDemo(ctx, in)
	}
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error { return c.serve(ctx, in, resolver, nil) })
}

func (c serveCommand) serve(
	ctx context.Context, in *invocation, resolver *didresolver.Resolver, examples []server.Example,
) error {
	service, err := server.New(resolver, server.Config{
		Logger: in.log, RequestTimeout: in.requestTimeout, AdminToken: c.AdminToken, MaxRequests: c.MaxRequests,
		Examples: examples, DefaultOptions: in.settings.DefaultOptions, DefaultAccept: c.DefaultAccept,
		PeerToken: c.PeerToken, WriterToken: c.WriterToken, WriterOpen: c.WriterOpen,
	})
	if errors.Is(err, didresolver.ErrConfig) {
		return usageError{err}
	} else if err != nil {
		return err
	}
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.Listen)
	if err != nil {
		return badSetting("listen", "LISTEN", err)
	}
	in.log.InfoContext(ctx, "listening", "address", listener.Addr().String(), "version", didresolver.Version())
	if len(examples) > 0 {
		printExamples(in.stdout, listener.Addr(), examples)
	}
	ctx, stop := context.WithCancel(ctx)
	var following sync.WaitGroup
	defer following.Wait()
	defer stop()
	following.Go(func() { resolver.Follow(ctx) })
	return service.Serve(ctx, listener)
}
