package db

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

const entryLine = `{"kind":"factom.entry","network":"testnet",` +
	`"chainId":"ab00000000000000000000000000000000000000000000000000000000000000",` +
	`"height":7,"index":2,"time":"2021-09-11T04:14:32Z","extIds":["0a",""],"content":"7b7d"}`

func readLines(text string) (entries []wire.Entry, err error) {
	_, err = archive.Read(strings.NewReader(text), func(_ string, line *archive.Fields) error {
		entry, err := parseLine(line)
		if err == nil {
			entries = append(entries, entry)
		}
		return err
	})
	return entries, err
}

func TestLineIsReadAndWritten(t *testing.T) {
	want := wire.Entry{
		Chain: wire.Chain{Network: wire.Testnet, ID: evidence.Hash{0xAB}}, Position: evidence.At(7, 2),
		Time: time.Date(2021, 9, 11, 4, 14, 32, 0, time.UTC), ExtIDs: [][]byte{{10}, {}}, Content: []byte("{}"),
	}
	for _, line := range []string{entryLine, strings.NewReplacer("ab0", "AB0", "7b7d", "7B7D").Replace(entryLine)} {
		if got, err := readLines(line); err != nil || !reflect.DeepEqual(got, []wire.Entry{want}) {
			t.Errorf("%s reads as %+v, %v", line, got, err)
		}
	}
	if got := string(jsontree.Encode(encodeLine(want))); got != entryLine {
		t.Errorf("wrote %s", got)
	}
	if got, err := readLines(strings.Replace(entryLine, `["0a",""]`, "null", 1)); err != nil || got[0].ExtIDs != nil {
		t.Errorf("factomd's null for no ExtIDs reads as %+v, %v", got, err)
	}
}

func TestMalformedLineNamesItsMember(t *testing.T) {
	for _, c := range []struct{ old, new, reason string }{
		{"testnet", "devnet", `unknown network "devnet": it must be one of ["mainnet" "testnet"]`},
		{"ab0", "ab", `"chainId" is not 64 hex digits`},
		{`"extIds"`, `"extIDs"`, `"extIds" must be a list of hex strings`},
		{`"0a"`, "10", `"extIds" must be a list of hex strings`},
		{`"0a"`, `"0"`, `"extIds" is not hex`},
		{"7b7d", "{}", `"content" is not hex`},
		{`"7b7d"`, "null", `"content" is missing`},
		{`"height":7`, `"height":-7`, `"height" must be a whole number`},
		{"32Z", "32", "with its zone"},
	} {
		_, err := readLines(strings.Replace(entryLine, c.old, c.new, 1))
		if err == nil || !strings.Contains(err.Error(), c.reason) {
			t.Errorf("with %s got %v, want %q", c.new, err, c.reason)
		}
	}
}

// FuzzLine checks that every entry which is read is written so that it reads the same again.
func FuzzLine(f *testing.F) {
	f.Add(entryLine)
	f.Add(strings.Replace(entryLine, `["0a",""]`, "null", 1))
	f.Fuzz(func(t *testing.T, text string) {
		entries, _ := readLines(text)
		for _, entry := range entries {
			line := string(jsontree.Encode(encodeLine(entry)))
			if again, err := readLines(line); err != nil || !reflect.DeepEqual(again, []wire.Entry{entry}) {
				t.Errorf("%+v was written as %s, which reads as %+v, %v", entry, line, again, err)
			}
		}
	})
}
