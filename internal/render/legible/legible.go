// Package legible words answers for people. The page and the command line share it.
package legible

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"

	"github.com/didresolver/didresolver/did"
)

// Text spells out the characters with which a stranger could steer a terminal, or
// hide or reorder what is shown.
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
		did.SourceStore:      "This rests on evidence that was imported or submitted, with its signatures and hashes checked here.",
		did.SourceNode:       "This rests on what a ledger node handed over, with its signatures and hashes checked here.",
		did.SourceUpstream:   "This is the word of another resolver, and was not verified here.",
	}[e.Source]
	if e.Height != nil {
		text += fmt.Sprintf(" The evidence reaches height %d.", *e.Height)
	}
	if e.Synced != nil && !*e.Synced {
		text += " The ledger may hold later changes that are not read yet."
	}
	return text
}
