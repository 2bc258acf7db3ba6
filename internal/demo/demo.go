// Package demo holds the examples of "serve --demo". Their keys come from public
// seeds, so they protect nothing.
package demo

import (
	_ "embed"
	"io"
	"strings"
)

//go:generate go run ./generate

var (
	//go:embed archive.jsonl
	archive string
	//go:embed examples.tsv
	examples string
)

// Archive returns the evidence of the examples.
func Archive() io.Reader { return strings.NewReader(archive) }

// An Example is a DID URL that is worth a look.
type Example struct {
	Title, DIDURL string
}

// Examples lists them.
func Examples() (list []Example) {
	for line := range strings.Lines(examples) {
		title, url, _ := strings.Cut(strings.TrimSpace(line), "\t")
		list = append(list, Example{title, url})
	}
	return list
}
