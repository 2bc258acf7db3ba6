package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/didresolver/didresolver/internal/method/nodehttp"
)

const healthcheckTimeout = 4 * time.Second

type healthcheckCommand struct {
	Listen string `env:"DIDRESOLVER_LISTEN" default:"127.0.0.1:8080" help:"Address that the server listens on."`
}

// Run fails with plain errors, and so with exit code 1: Docker reserves 2.
func (c healthcheckCommand) Run(ctx context.Context, in *invocation) error {
	host, port, err := net.SplitHostPort(c.Listen)
	if err != nil {
		return fmt.Errorf("--listen (%sLISTEN): %w", variablePrefix, err)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "127.0.0.1"
	}
	ctx, cancel := context.WithTimeout(ctx, healthcheckTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+net.JoinHostPort(host, port)+"/readyz",
		nil)
	if err != nil {
		return fmt.Errorf("--listen (%sLISTEN): %w", variablePrefix, err)
	}
	// No proxy stands between a container and itself.
	reply, err := nodehttp.Do(&http.Client{Transport: &http.Transport{}}, request, maxSmallFileSize)
	if err != nil {
		return fmt.Errorf("the server does not answer: %w", err)
	}
	if reply.Status != http.StatusOK {
		return fmt.Errorf("the server is not ready: HTTP %d", reply.Status)
	}
	_, err = fmt.Fprintln(in.stdout, "ok")
	return err
}
