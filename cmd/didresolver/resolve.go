package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/internal/request/defaults"
	"github.com/didresolver/didresolver/internal/request/pasted"
	"github.com/didresolver/didresolver/registrar"
)

type resolveCommand struct {
	URL string `arg:"" name:"did-url" help:"A DID, or a DID URL such as 'did:ion:...?versionTime=2021-05-10T17:00:00Z'."`
}

func (resolveCommand) Help() string {
	return "Prints the JSON that the server would send, for an error too. " +
		"With relativeRef it prints the URL that the server would redirect to.\n\n" + exitCodeHelp
}

func (c resolveCommand) Run(ctx context.Context, in *invocation) error {
	options, err := defaults.Parse(in.settings.DefaultOptions)
	if err != nil {
		return badSetting("default-options", "DEFAULT_OPTIONS", err)
	}
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		ctx, cancel := context.WithTimeout(ctx, in.requestTimeout)
		defer cancel()
		url, err := did.ParseURL(pasted.Trim(c.URL))
		shape := envelope.Shape{}.For(url)
		var result did.Result
		if err == nil {
			result, err = resolver.Resolve(ctx, options.AddTo(url))
		}
		if _, pointsToURL := url.Params["relativeRef"]; pointsToURL && err == nil && !result.Metadata.Deactivated {
			var location string
			if location, err = envelope.Location(result); err == nil {
				_, err = fmt.Fprintln(in.stdout, location)
				return err
			}
		}
		if err != nil {
			return errors.Join(err, printJSON(in.stdout, shape.Failure(err)))
		}
		if err = printJSON(in.stdout, shape.Success(result)); err == nil && result.Metadata.Deactivated {
			return registrar.ErrDeactivated
		}
		return err
	})
}

func printJSON(to io.Writer, text []byte) error {
	var indented bytes.Buffer
	if err := json.Indent(&indented, text, "", "  "); err != nil {
		return fmt.Errorf("formatting the answer: %w", err)
	}
	_, err := fmt.Fprintln(to, indented.String())
	return err
}
