package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"golang.org/x/term"

	"github.com/didresolver/didresolver"
)

const (
	redrawInterval = 100 * time.Millisecond
	eraseLine      = "\r\x1b[K"
)

// progress counts the bytes of an archive as they are read, and keeps one line of
// a terminal up to date. Anywhere else it prints nothing.
type progress struct {
	source io.Reader
	// size is 0 for a pipe.
	size, read int64
	terminal   io.Writer
	drawnAt    time.Time
}

func newProgress(to io.Writer, source io.Reader, size int64) *progress {
	if file, ok := to.(*os.File); !ok || !term.IsTerminal(int(file.Fd())) {
		to = io.Discard
	}
	return &progress{source: source, size: size, terminal: to}
}

func (p *progress) Read(buffer []byte) (int, error) {
	n, err := p.source.Read(buffer)
	p.read += int64(n)
	return n, err
}

func (p *progress) show(s didresolver.ImportSummary) {
	if time.Since(p.drawnAt) < redrawInterval {
		return
	}
	p.drawnAt = time.Now()
	line := fmt.Sprintf("%d records, %.1f MB", s.Records, float64(p.read)/1e6)
	if p.size > 0 {
		line += fmt.Sprintf(" (%d%%)", 100*p.read/p.size)
	}
	if s.SidetreeBatches > 0 {
		line += fmt.Sprintf(", %d Sidetree operations indexed", s.SidetreeOperations)
	}
	_, _ = io.WriteString(p.terminal, eraseLine+line) // An import does not fail for its progress line.
}

func (p *progress) clear() { _, _ = io.WriteString(p.terminal, eraseLine) }
