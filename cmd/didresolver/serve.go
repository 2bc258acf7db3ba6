package main

import (
	"context"
	"net"
	"sync"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/release"
	"github.com/didresolver/didresolver/server"
)

type serveCommand struct {
	Listen     string `env:"DIDRESOLVER_LISTEN" default:"127.0.0.1:8080" help:"Address to listen on, as host:port."`
	AdminToken string `env:"DIDRESOLVER_ADMIN_TOKEN" placeholder:"TOKEN" help:"Bearer token of the routes under /1.0/peer. Without one they refuse everyone."`
}

func (c serveCommand) Run(ctx context.Context, in *invocation) error {
	// An empty address would listen on every interface.
	if _, _, err := net.SplitHostPort(c.Listen); err != nil {
		return badSetting("listen", "LISTEN", err)
	}
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		service, err := server.New(resolver, server.Config{Logger: in.log, RequestTimeout: in.requestTimeout, AdminToken: c.AdminToken})
		if err != nil {
			return err
		}
		listener, err := new(net.ListenConfig).Listen(ctx, "tcp", c.Listen)
		if err != nil {
			return badSetting("listen", "LISTEN", err)
		}
		in.log.InfoContext(ctx, "listening", "address", listener.Addr().String(), "version", release.Version())
		ctx, stop := context.WithCancel(ctx)
		var following sync.WaitGroup
		defer following.Wait()
		defer stop()
		following.Go(func() { resolver.Follow(ctx) })
		return service.Serve(ctx, listener)
	})
}
