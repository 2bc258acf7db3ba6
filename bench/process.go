package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"
)

// command leaves out the user's settings, which could name a node or another store.
func command(ctx context.Context, name string, args ...string) *exec.Cmd {
	c := exec.CommandContext(ctx, name, args...) //nolint:gosec // They are our own programs.
	c.Env = slices.DeleteFunc(os.Environ(),
		func(variable string) bool { return strings.HasPrefix(variable, "DIDRESOLVER_") })
	return c
}

func run(ctx context.Context, name string, args ...string) (*os.ProcessState, error) {
	c := command(ctx, name, args...)
	if output, err := c.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", c, err, output)
	}
	return c.ProcessState, nil
}

// A service is a server in a process of its own.
type service struct {
	address string
	// startup is what it printed until it listened.
	startup string
	stop    func()
}

var loopbackAddress = regexp.MustCompile(`127\.0\.0\.1:[0-9]+`)

func start(ctx context.Context, name string, args ...string) (service, error) {
	c := command(ctx, name, args...)
	output, err := c.StdoutPipe()
	if c.Stderr = c.Stdout; err == nil {
		err = c.Start()
	}
	if err != nil {
		return service{}, err
	}
	s := service{stop: func() { _, _ = c.Process.Kill(), c.Wait() }}
	for lines := bufio.NewScanner(output); lines.Scan(); {
		s.startup += lines.Text() + "\n"
		if s.address = loopbackAddress.FindString(lines.Text()); s.address != "" {
			go func() { _, _ = io.Copy(io.Discard, output) }()
			return s, nil
		}
	}
	s.stop()
	return service{}, fmt.Errorf("%s did not listen:\n%s", c, s.startup)
}

const adminToken = "for the benchmark only"

func (b bench) startOurs(ctx context.Context, data dataset, store string) (service, error) {
	return start(ctx, b.path("didresolver"), "serve", "--listen=127.0.0.1:0", "--admin-token", adminToken,
		"--data-dir", b.path(data.name, store))
}

func freePort(ctx context.Context) (string, error) {
	listener, err := listen(ctx)
	if err != nil {
		return "", err
	}
	_, port, _ := strings.Cut(listener.Addr().String(), ":")
	return port, listener.Close()
}

func (b bench) startReference(ctx context.Context, data dataset) (service, error) {
	port, err := freePort(ctx)
	if err != nil {
		return service{}, err
	}
	return start(ctx, "node", b.path("reference", "bench.js"), "serve", b.path(data.name), port)
}

func startFloor(ctx context.Context, size int) (service, error) {
	self, err := os.Executable()
	if err != nil {
		return service{}, err
	}
	return start(ctx, self, "-floor", strconv.Itoa(size))
}

func listen(ctx context.Context) (net.Listener, error) {
	return new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
}

func serveFloor(ctx context.Context, size int) error {
	body, routes := bytes.Repeat([]byte("x"), size), echo.New()
	length := strconv.Itoa(size)
	routes.GET("/1.0/identifiers/*", func(c echo.Context) error {
		c.Response().Header().Set("Content-Length", length)
		return c.Blob(http.StatusOK, "application/did-resolution", body)
	})
	listener, err := listen(ctx)
	if err != nil {
		return err
	}
	fmt.Println(listener.Addr())
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	err = (&http.Server{Handler: routes, ReadHeaderTimeout: time.Minute}).Serve(listener)
	if errors.Is(err, net.ErrClosed) {
		return nil
	}
	return err
}
