// Package legible describes answers in sentences for people. The page and the command line share it.
package legible

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/didresolver/didresolver/did"
)

// Text escapes the characters with which untrusted text could control a terminal, or hide or reorder what is
// shown.
func Text(text string) string {
	var shown strings.Builder
	for _, r := range text {
		if unicode.IsGraphic(r) {
			shown.WriteRune(r)
		} else {
			shown.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		}
	}
	return shown.String()
}

// Items lists keys, services and rules.
func Items(items did.Items) string {
	var names []string
	for _, kind := range []struct {
		name string
		ids  []string
	}{{"key", items.Keys}, {"service", items.Services}, {"rule", items.Rules}} {
		for _, id := range kind.ids {
			names = append(names, kind.name+" "+id)
		}
	}
	return strings.Join(names, ", ")
}

// Evidence says what an answer rests on.
func Evidence(e did.Evidence) string {
	text := map[did.Source]string{
		did.SourceIdentifier: "This rests only on what the DID itself spells out.",
		did.SourceStore: "This rests on evidence that was imported or submitted, " +
			"with its signatures and hashes checked here.",
		did.SourceNode: "This rests on what a ledger node handed over, " +
			"with its signatures and hashes checked here.",
		did.SourceUpstream: "This is the word of another resolver, and was not verified here.",
	}[e.Source]
	if e.Height != nil {
		text += fmt.Sprintf(" The evidence reaches height %d.", *e.Height)
	}
	if e.Synced != nil && !*e.Synced {
		text += " The ledger may hold later changes that are not read yet."
	}
	if e.MissingFiles > 0 {
		text += " " + counted(e.MissingFiles, "file that the ledger names is", "files that the ledger names are") +
			" missing, and may hold a change to this DID."
	}
	if e.WaitingOperations > 0 {
		text += " " + counted(e.WaitingOperations, "operation on this DID waits", "operations on this DID wait") +
			" for a file, and may change the document."
	}
	return text
}

func counted(count int64, singular, plural string) string {
	if count == 1 {
		return "1 " + singular
	}
	return fmt.Sprintf("%d %s", count, plural)
}
