package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"

	"github.com/didresolver/didresolver"
)

const variablePrefix = "DIDRESOLVER_"

// settings are those that every command takes.
type settings struct {
	DataDir        string `env:"DIDRESOLVER_DATA_DIR" placeholder:"DIR" help:"Folder of the store. Default: didresolver in the user's data folder."`
	RequestTimeout string `env:"DIDRESOLVER_REQUEST_TIMEOUT" default:"15s" help:"How long one resolution may take."`
	LogLevel       string `env:"DIDRESOLVER_LOG_LEVEL" default:"info" help:"One of debug, info, warn, error. Only debug logs the DIDs asked for."`
	LogFormat      string `env:"DIDRESOLVER_LOG_FORMAT" default:"text" help:"One of text, json."`
}

func (s settings) logger(to io.Writer) (*slog.Logger, error) {
	var level slog.Level
	if level.UnmarshalText([]byte(s.LogLevel)) != nil {
		return nil, badSetting("log-level", "LOG_LEVEL", fmt.Errorf("%q is not debug, info, warn or error", s.LogLevel))
	}
	switch options := (&slog.HandlerOptions{Level: level}); strings.ToLower(s.LogFormat) {
	case "text":
		return slog.New(slog.NewTextHandler(to, options)), nil
	case "json":
		return slog.New(slog.NewJSONHandler(to, options)), nil
	default:
		return nil, badSetting("log-format", "LOG_FORMAT", fmt.Errorf("%q is not text or json", s.LogFormat))
	}
}

func (s settings) requestTimeout() (time.Duration, error) {
	timeout, err := time.ParseDuration(s.RequestTimeout)
	if err != nil || timeout <= 0 {
		return 0, badSetting("request-timeout", "REQUEST_TIMEOUT",
			fmt.Errorf("%q is not a positive duration, like 15s", s.RequestTimeout))
	}
	return timeout, nil
}

// withResolver opens the resolver for the time that use takes.
func (in *invocation) withResolver(ctx context.Context, use func(*didresolver.Resolver) error) error {
	resolver, err := didresolver.Open(ctx, didresolver.Config{DataDir: in.settings.DataDir})
	if err != nil {
		return fmt.Errorf("--data-dir (%sDATA_DIR): %w", variablePrefix, err)
	}
	return errors.Join(use(resolver), resolver.Close())
}

// tidyEnvironment returns the names of our variables that no flag reads. It trims
// the others, which an env file saved on Windows leaves a carriage return in, and
// unsets the empty ones, which is how a compose file passes on an unset variable.
func tidyEnvironment(root *kong.Node) (unknown []string) {
	var known []string
	for _, node := range append([]*kong.Node{root}, root.Children...) {
		for _, flag := range node.Flags {
			known = append(known, flag.Envs...)
		}
	}
	for _, variable := range os.Environ() {
		name, value, _ := strings.Cut(variable, "=")
		// Setting or unsetting cannot fail for a name that the environment holds.
		switch value = strings.TrimSpace(value); {
		case !strings.HasPrefix(name, variablePrefix):
		case !slices.Contains(known, name):
			unknown = append(unknown, name)
		case value == "":
			_ = os.Unsetenv(name)
		default:
			_ = os.Setenv(name, value)
		}
	}
	return unknown
}
