package archive

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
)

// The first record of an export has the member exportBegins, and the last has exportEnds. Without them, an export
// that was cut off at the end of a line would look complete.
const exportBegins, exportEnds = "exportBegins", "exportEnds"

// A Writer writes records as [Read] takes them.
type Writer struct {
	to *bufio.Writer
	// held is the latest record. It is written once it is known whether it needs exportEnds.
	held *jsontree.Object
}

// NewWriter returns a writer that must be closed.
func NewWriter(to io.Writer) *Writer { return &Writer{to: bufio.NewWriterSize(to, readSize)} }

// Write adds one record.
func (w *Writer) Write(line *jsontree.Object) error {
	if w.held == nil {
		line.Set(exportBegins, true)
	} else if err := w.writeHeld(); err != nil {
		return err
	}
	w.held = line
	return nil
}

// Close marks the archive as complete.
func (w *Writer) Close() error {
	if w.held == nil {
		w.held = jsontree.NewObject().Set(exportBegins, true)
		if err := w.writeHeld(); err != nil {
			return err
		}
		w.held = jsontree.NewObject()
	}
	w.held.Set(exportEnds, true)
	if err := w.writeHeld(); err != nil {
		return err
	}
	if err := w.to.Flush(); err != nil {
		return fmt.Errorf("writing the archive: %w", err)
	}
	return nil
}

func (w *Writer) writeHeld() error {
	if _, err := w.to.Write(append(jsontree.Encode(w.held), '\n')); err != nil {
		return fmt.Errorf("writing the archive: %w", err)
	}
	return nil
}

// NewLine begins a record.
func NewLine(kind string) *jsontree.Object { return jsontree.NewObject().Set("kind", kind) }

// SetPosition adds the members height, index and time to a record, and returns it.
func SetPosition(line *jsontree.Object, position evidence.Position, at time.Time) *jsontree.Object {
	return line.Set("height", Integer(position.Height())).Set("index", Integer(position.Index())).
		Set("time", at.UTC().Format(time.RFC3339))
}

// Integer returns an integer as the value of a record's member.
func Integer(value int64) jsontree.Number { return jsontree.Number(strconv.FormatInt(value, 10)) }
