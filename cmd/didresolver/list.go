package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
)

type listCommand struct {
	Status bool `help:"After each DID print a tab, and active, deactivated, unpublished or unknown."`
}

func (c listCommand) Run(ctx context.Context, in *invocation) error {
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		ids, err := resolver.List(ctx)
		if err == nil && len(ids) == 0 {
			in.tell(`The key folder holds no DID. Make one with "didresolver create sidetree".`)
		}
		for _, id := range ids {
			line := id.String()
			if c.Status {
				line += "\t" + statusOf(ctx, in, resolver, id)
			}
			if _, err := fmt.Fprintln(in.stdout, line); err != nil {
				return err
			}
		}
		return err
	})
}

func statusOf(ctx context.Context, in *invocation, resolver *didresolver.Resolver, id did.DID) string {
	ctx, cancel := context.WithTimeout(ctx, in.requestTimeout)
	defer cancel()
	switch result, err := resolver.Resolve(ctx, did.URL{DID: id}); {
	case errors.Is(err, did.ErrNotFound):
		return "unpublished"
	case err != nil:
		return "unknown"
	case result.Metadata.CanonicalID == "" && len(result.Metadata.EquivalentID) > 0:
		return "unpublished"
	case result.Metadata.Deactivated:
		return "deactivated"
	default:
		return "active"
	}
}
