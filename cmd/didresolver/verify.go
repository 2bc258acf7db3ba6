package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/render/legible"
)

type verifyCommand struct {
	Repair bool `help:"Make derived data again where it differs."`
}

func (verifyCommand) Help() string {
	return "Prints one line for each problem, and exits with 1 if any is left. A server may be running."
}

func (c verifyCommand) Run(ctx context.Context, in *invocation) error {
	report := func(problem string, isRepaired bool) {
		label := "problem:"
		if isRepaired {
			label = "repaired:"
		}
		_, _ = fmt.Fprintln(in.stdout, label, legible.Text(problem)) // A failure to write shows with the summary.
	}
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		summary, err := resolver.Verify(ctx, didresolver.VerifyOptions{Repair: c.Repair, Report: report})
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(in.stdout, "Checked %d records: %d problems, %d repaired.\n",
			summary.Records, summary.Problems, summary.Repaired)
		switch {
		case err != nil || summary.Problems == summary.Repaired:
			return err
		case c.Repair:
			return errors.New("evidence is damaged: import an archive that has it, and then run verify --repair again")
		default:
			return errors.New("the store is damaged: verify --repair mends what is derived, an import mends evidence")
		}
	})
}
