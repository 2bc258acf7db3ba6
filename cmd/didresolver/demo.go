package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"strings"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/demo"
	"github.com/didresolver/didresolver/server"
)

func (c serveCommand) serveDemo(ctx context.Context, in *invocation) (err error) {
	dir, err := os.MkdirTemp("", "didresolver-demo-")
	if err != nil {
		return fmt.Errorf("making the demo's store: %w", err)
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	var examples []server.Example
	for _, example := range demo.Examples() {
		examples = append(examples, server.Example(example))
	}
	throwaway := *in
	throwaway.settings = settings{
		DataDir: dir, PatchSigners: in.settings.PatchSigners, DefaultOptions: in.settings.DefaultOptions,
	}
	return throwaway.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		if _, err := resolver.Import(ctx, demo.Archive()); err != nil {
			return fmt.Errorf("importing the examples: %w", err)
		}
		return c.serve(ctx, in, resolver, examples)
	})
}

func printExamples(to io.Writer, address net.Addr, examples []server.Example) {
	base := "http://" + address.String()
	if tcp, ok := address.(*net.TCPAddr); ok && tcp.IP.IsUnspecified() {
		base = fmt.Sprintf("http://127.0.0.1:%d", tcp.Port)
	}
	var text strings.Builder
	fmt.Fprintf(&text, "\nOpen %s/ to see these examples with their timelines, or try:\n", base)
	for _, example := range examples {
		fmt.Fprintf(&text, "\n# %s\ncurl '%s/1.0/identifiers/%s'\n", example.Title, base, example.DIDURL)
		if !strings.Contains(example.DIDURL, "?") {
			fmt.Fprintf(&text, "curl '%s/1.0/history/%s'\n", base, example.DIDURL)
		}
	}
	_, _ = fmt.Fprintln(to, &text) // The demo works even if this cannot be printed.
}
