// Package archive reads and writes evidence as JSON Lines, one record to a line.
// It knows no kind of record: each method reads and writes its own.
package archive

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/didresolver/didresolver/internal/codec/textfile"
)

// MaxLineSize bounds a line. It is well above the largest valid Sidetree file in
// base64, because a file that is too large is evidence too.
const MaxLineSize = 64 << 20

// padding may surround a record: white space, the byte-order marks that joining
// files leaves behind, and the end-of-file mark of DOS.
const padding = " \t\u00A0\uFEFF\x1A"

// Read calls handle with each record in turn, holding one line in memory. It
// stops at the first error, its own or handle's, and adds the line's number to it.
// It reports whether the archive has the markers of a complete export.
func Read(source io.Reader, handle func(kind string, record *Fields) error) (isExport bool, err error) {
	text, err := textfile.AsUTF8(source)
	if err != nil {
		return false, err
	}
	lines := lineReader{text: bufio.NewReaderSize(text, readSize)}
	var seen markers
	for number := 1; ; number++ {
		line, err := lines.next()
		if errors.Is(err, io.EOF) && seen.begins != seen.ends {
			return false, fmt.Errorf("the archive is only a part of an export: its lines with %q and %q do not pair up",
				exportBegins, exportEnds)
		} else if errors.Is(err, io.EOF) {
			return seen.begins > 0, nil
		}
		if line = bytes.Trim(line, padding); len(line) > 0 {
			err = readLine(line, &seen, handle)
		}
		if err != nil {
			return false, fmt.Errorf("line %d: %w", number, err)
		}
	}
}

// markers counts the lines that begin and end an export. Joined exports have several of each.
type markers struct{ begins, ends int }

func readLine(line []byte, seen *markers, handle func(kind string, record *Fields) error) error {
	object, err := parseLine(line)
	if err != nil && line[0] == '[' {
		return errors.New(`each line must hold one record, and this is not a JSON object but an array; ` +
			`jq -c '.[]' makes lines of one`)
	} else if err != nil {
		return fmt.Errorf("each line must hold one record, and this is %w", err)
	}
	begins, ends := object.Get(exportBegins) == true, object.Get(exportEnds) == true
	if begins {
		seen.begins++
	}
	if ends {
		seen.ends++
	}
	if (begins || ends) && object.Only(exportBegins, exportEnds) == nil {
		return nil // An export of nothing has no record to carry its markers.
	}
	record := &Fields{object: object}
	kind := record.Text("kind")
	if record.err != nil {
		return record.err
	}
	return handle(kind, record)
}
