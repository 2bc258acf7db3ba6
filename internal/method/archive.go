package method

import (
	"context"

	"github.com/didresolver/didresolver/internal/archive"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// An Import is one method's part of an import.
type Import interface {
	// Add stores a record of one of the method's kinds. It fails if the record is malformed
	// or contradicts the store, but not if it breaks the method's rules.
	Add(ctx context.Context, kind string, record *archive.Fields) (isNew bool, err error)
	// Finish does what needs the whole archive, since the order of its lines means nothing.
	Finish(ctx context.Context) error
}

// Progress counts what an import has done. The resolver counts the records, and those that
// [Import.Add] calls new. A method adds to the other counts where they fit its evidence.
type Progress struct {
	Records, New int
	// Batches were read, and hold Operations. Of them, BatchesWaiting lack a file and BatchesFaulty break a rule.
	Batches, Operations, BatchesWaiting, BatchesFaulty int
	// Admitted, Waiting and Refused count the records that are judged as they arrive.
	// Reason is that of the first which was not admitted.
	Admitted, Waiting, Refused int
	Reason                     string
	// Report is to be called when a count has grown during [Import.Finish].
	Report func()
}

// An Export is an archive that is being written.
type Export struct {
	To      *archive.Writer
	Records int
	// Incomplete counts the DIDs that were left out because only a part of their
	// evidence is held. In an archive that part would pass for the whole.
	Incomplete int
}

// Write adds a record, which [archive.NewLine] begins.
func (e *Export) Write(line *jsontree.Object) error {
	e.Records++
	return e.To.Write(line)
}
