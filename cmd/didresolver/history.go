package main

import (
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/envelope"
	"github.com/didresolver/didresolver/internal/render/legible"
	"github.com/didresolver/didresolver/internal/request/pasted"
)

type historyCommand struct {
	DID  string `arg:"" help:"A DID."`
	JSON bool   `help:"Print what GET /1.0/history/<did> sends, with all pages in one."`
}

func (c historyCommand) Run(ctx context.Context, in *invocation) error {
	id, err := did.Parse(pasted.Trim(c.DID))
	if err != nil {
		return err
	}
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		history, err := wholeHistory(ctx, resolver, id, in.requestTimeout)
		if err != nil {
			return err
		}
		if !c.JSON {
			return printHistory(in.stdout, history)
		}
		text, err := json.Marshal(history, jsontext.AllowInvalidUTF8(true))
		if err != nil {
			return fmt.Errorf("writing the history: %w", err)
		}
		return printJSON(in.stdout, envelope.ASCII(text))
	})
}

func wholeHistory(
	ctx context.Context, resolver *didresolver.Resolver, id did.DID, timeout time.Duration,
) (whole did.History, err error) {
	events := []did.Event{}
	for isFirst := true; isFirst || whole.NextCursor != ""; isFirst = false {
		ctx, cancel := context.WithTimeout(ctx, timeout)
		whole, err = resolver.History(ctx, id, did.Page{Cursor: whole.NextCursor})
		if cancel(); err != nil {
			return whole, err
		}
		events = append(events, whole.Events...)
	}
	whole.Events = events
	return whole, nil
}

func printHistory(to io.Writer, history did.History) error {
	var text strings.Builder
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	row := func(cells ...string) {
		for i, cell := range cells {
			cells[i] = legible.Text(cell)
		}
		_, _ = fmt.Fprintln(table, strings.Join(cells, "\t")) // Writing to a strings.Builder cannot fail.
	}
	if len(history.Events) > 0 {
		row("TIME", "HEIGHT/INDEX", "TYPE", "OUTCOME", "WHY")
	}
	for _, event := range history.Events {
		at, place := "-", "-"
		if !event.Time.IsZero() {
			at = event.Time.UTC().Format(time.RFC3339)
		}
		if event.Height != nil {
			place = fmt.Sprintf("%d/%d", *event.Height, *event.Index)
		}
		row(at, place, event.Type, string(event.Outcome), event.Reason)
		for _, detail := range [][2]string{
			{"signed by", strings.Join(event.Signers, ", ")}, {"removed", legible.Items(event.Removed)},
			{"added", legible.Items(event.Added)}, {"version", event.VersionID},
		} {
			if detail[1] != "" {
				row("", "", "", "", "  "+detail[0]+" "+detail[1])
			}
		}
	}
	_ = table.Flush()
	if len(history.Events) == 0 {
		text.WriteString("No operation, entry or delta of this DID is known.\n")
	}
	_, err := fmt.Fprintf(to, "%s\n%s\n", &text, legible.Evidence(history.Evidence))
	return err
}
