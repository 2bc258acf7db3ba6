package archive

import (
	"bufio"
	"encoding/base64"
	"encoding/hex"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/internal/jsontree"
)

// The first record of an export has one of these members, and the last the other.
// An export that was cut off at a line's end would else pass for a complete one.
const exportBegins, exportEnds = "exportBegins", "exportEnds"

// A Writer writes records as [Read] takes them.
type Writer struct {
	to *bufio.Writer
	// held is written once it is known whether it is the last.
	held *jsontree.Object
}

// NewWriter returns a writer that must be closed.
func NewWriter(to io.Writer) *Writer { return &Writer{to: bufio.NewWriterSize(to, readSize)} }

// Write adds one record.
func (w *Writer) Write(record evidence.Record) error {
	line, err := encodeRecord(record)
	if err != nil {
		return err
	}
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

func encodeRecord(record evidence.Record) (*jsontree.Object, error) {
	line := jsontree.NewObject().Set("kind", record.Kind())
	switch r := record.(type) {
	case evidence.SidetreeFile:
		// An index file can name a URI that is not even Unicode.
		switch line.Set("uri", strings.ToValidUTF8(r.URI, "\uFFFD")); {
		case r.Fault != "":
			line.Set("fault", r.Fault)
		case r.LargerThan > 0:
			line.Set("largerThan", integer(int64(r.LargerThan)))
		default:
			line.Set("data", base64.StdEncoding.EncodeToString(r.Data))
		}
	case evidence.SidetreeAnchor:
		setPlace(line.Set("network", string(r.Network)), r.Position, r.Time).Set("anchorString", r.AnchorString)
		if r.LockFault != "" {
			line.Set("lockFault", r.LockFault)
		} else if r.LockWriter != "" {
			line.Set("writer", r.LockWriter)
		}
	case evidence.SidetreeBlock:
		line.Set("network", string(r.Network)).Set("height", integer(r.Height)).Set("hash", r.Hash.String()).
			Set("fees", integer(r.Fees)).Set("transactions", integer(r.Transactions)).
			Set("normalizedFee", jsontree.Number(strconv.FormatFloat(r.NormalizedFee, 'f', -1, 64)))
	case evidence.SidetreeLedger:
		line.Set("network", string(r.Network)).Set("settings", r.Settings)
	case evidence.FactomEntry:
		extIDs := make([]any, len(r.ExtIDs))
		for i, extID := range r.ExtIDs {
			extIDs[i] = hex.EncodeToString(extID)
		}
		setPlace(line.Set("network", string(r.Chain.Network)).Set("chainId", r.Chain.ID.String()), r.Position, r.Time).
			Set("extIds", extIDs).Set("content", hex.EncodeToString(r.Content))
	case evidence.PeerSubmission:
		delta, err := jsontree.Strict.ParseObject(r.Delta)
		if err != nil {
			return nil, fmt.Errorf("a delta is %w", err)
		}
		if line.Set("did", r.DID.String()).Set("delta", delta); r.Batch > 0 {
			line.Set("batch", integer(r.Batch))
		}
	case evidence.PeerLongForm:
		line.Set("did", r.DID.String())
	default:
		return nil, fmt.Errorf("a %s cannot be exported", record.Kind())
	}
	return line, nil
}

func setPlace(line *jsontree.Object, position evidence.Position, at time.Time) *jsontree.Object {
	return line.Set("height", integer(position.Height())).Set("index", integer(position.Index())).Set("time", at.UTC().Format(time.RFC3339))
}

func integer(value int64) jsontree.Number { return jsontree.Number(strconv.FormatInt(value, 10)) }
