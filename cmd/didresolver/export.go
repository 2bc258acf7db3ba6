package main

import (
	"context"
	"fmt"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/request/pasted"
)

type exportCommand struct {
	DID string `arg:"" optional:"" help:"Export only this DID. Without one, the whole store."`
}

func (exportCommand) Help() string {
	return "Writes to stdout, as in: didresolver export | gzip > backup.jsonl.gz\n\n" +
		"A server may be running; the archive shows the store at one moment."
}

func (c exportCommand) Run(ctx context.Context, in *invocation) error {
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		summary, err := c.export(ctx, in, resolver)
		if err != nil {
			return err
		}
		if summary.PartialFactomChains > 0 {
			in.log.WarnContext(ctx,
				"Factom chains that are only partly fetched were left out; resolve them, and export again", "chains",
				summary.PartialFactomChains)
		}
		_, err = fmt.Fprintf(in.stderr, "Exported %d records.\n", summary.Records)
		return err
	})
}

func (c exportCommand) export(
	ctx context.Context, in *invocation, resolver *didresolver.Resolver,
) (didresolver.ExportSummary, error) {
	if c.DID == "" {
		return resolver.Export(ctx, in.stdout)
	}
	id, err := did.Parse(pasted.Trim(c.DID))
	if err != nil {
		return didresolver.ExportSummary{}, err
	}
	return resolver.ExportDID(ctx, in.stdout, id)
}
