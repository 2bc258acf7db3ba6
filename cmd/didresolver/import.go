package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/didresolver/didresolver"
)

// silentWait is how long an import may go without a first record before it says why.
const silentWait = 5 * time.Second

type importCommand struct {
	File string `arg:"" help:"The archive: JSON Lines, plain or gzipped. Give - for stdin."`
}

func (c importCommand) Run(ctx context.Context, in *invocation) error {
	source, name, size := in.stdin, "stdin", int64(0)
	if c.File != "-" {
		file, err := os.Open(c.File)
		if err != nil {
			return err
		}
		defer func() { _ = file.Close() }() // It was only read.
		if info, err := file.Stat(); err == nil {
			size = info.Size()
		}
		source, name = file, c.File
	}
	return in.withResolver(ctx, func(resolver *didresolver.Resolver) error {
		bar := newProgress(in.stderr, interruptible(ctx, source), size)
		waiting := time.AfterFunc(silentWait, func() {
			in.log.InfoContext(ctx, "waiting for input, or for another process to finish writing to the store")
		})
		summary, err := resolver.Import(ctx, bar, didresolver.WithProgress(func(soFar didresolver.ImportSummary) {
			waiting.Stop()
			bar.show(soFar)
		}))
		waiting.Stop()
		bar.clear()
		if err != nil {
			return fmt.Errorf("%s: %w; nothing was imported", name, err)
		}
		_, err = io.WriteString(in.stdout, describe(summary))
		return err
	})
}

// interruptible lets a signal end a read from a terminal or a stalled pipe.
func interruptible(ctx context.Context, source io.Reader) io.Reader {
	reader, writer := io.Pipe()
	context.AfterFunc(ctx, func() { writer.CloseWithError(context.Cause(ctx)) })
	go func() {
		_, err := io.Copy(writer, source)
		writer.CloseWithError(err)
	}()
	return reader
}

func describe(s didresolver.ImportSummary) string {
	var text strings.Builder
	fmt.Fprintf(&text, "Imported %d records: %d new, %d already stored", s.Records, s.New,
		s.Records-s.New-s.PeerRefused)
	if s.PeerRefused > 0 {
		fmt.Fprintf(&text, ", %d refused", s.PeerRefused)
	}
	text.WriteString(".\n")
	if s.SidetreeBatches > 0 {
		fmt.Fprintf(&text,
			"Sidetree: %d operations in %d batches; batches that wait for a file: %d, that break a rule: %d.\n",
			s.SidetreeOperations, s.SidetreeBatches, s.SidetreeBatchesWaiting, s.SidetreeBatchesFaulty)
	}
	if s.PeerAdmitted+s.PeerWaiting+s.PeerRefused > 0 {
		fmt.Fprintf(&text, "did:peer: %d admitted, %d waiting, %d refused.\n", s.PeerAdmitted, s.PeerWaiting,
			s.PeerRefused)
	}
	if s.PeerReason != "" {
		fmt.Fprintf(&text, "The first that was not admitted: %q\n", s.PeerReason)
	}
	return text.String()
}
