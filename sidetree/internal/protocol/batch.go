package protocol

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
)

var anchorStringForm = regexp.MustCompile(`^([1-9][0-9]*)\.([^.]*)$`)

// ReadBatch gathers the operations of an anchor's batch (§ Transaction Processing). It lists every operation of a
// valid index file, even one that a missing or invalid file keeps from applying; see [Loss].
func (r Rules) ReadBatch(anchor Anchor, files FileLookup) Batch {
	b := batchReader{Rules: r, files: files}
	b.read(anchor)
	if b.void {
		b.forgetOtherFiles()
	}
	batch := Batch{Missing: b.missing, Held: b.held, Fault: b.fault, AwaitsLock: b.awaitedLock != nil && !b.void}
	if batch.AwaitsLock {
		batch.LockID = *b.awaitedLock
	}
	batch.Operations = slices.Grow(batch.Operations, len(b.operations))
	for _, op := range b.operations {
		op.Position, op.Time = anchor.Position, anchor.Time
		batch.Operations = append(batch.Operations, *op)
	}
	return batch
}

type batchReader struct {
	Rules
	files FileLookup
	// isLarge is set once a file has proved larger than [SmallFileSize].
	isLarge bool

	operations []*operation
	missing    []string
	fault      string
	// held lists the files that were found. Those from forgetFrom to forgetTo do not matter to a void batch.
	held                 []string
	forgetFrom, forgetTo int
	// void is set once the whole batch is invalid, whatever files may still arrive. voidOverLock is set if the
	// value lock is the cause.
	void, voidOverLock bool
	// updatesWaitFor holds the URI of the provisional index file if that is missing.
	updatesWaitFor []string
	// awaitedLock is the lock that must be checked before more than the index files is read.
	awaitedLock *string
}

// forgetOtherFiles discards what a void batch took from its proof and chunk files, so that the result does not
// depend on which of them had arrived. A missing provisional index file is still requested, since it names the
// updates that are lost.
func (b *batchReader) forgetOtherFiles() {
	b.missing, b.held = b.updatesWaitFor, slices.Delete(b.held, b.forgetFrom, b.forgetTo)
	for _, op := range b.operations {
		op.Loss = Loss{Reason: b.fault, Whole: true, OverLock: b.voidOverLock}
		if op.Type != Create {
			op.Proof = nil
		}
	}
}

// A failure is why a file cannot be used. The zero value is success.
type failure struct {
	reason            string
	waiting, overLock bool
}

func invalid(format string, args ...any) failure {
	return failure{reason: fmt.Sprintf(format, args...)}
}

func (f failure) failed() bool { return f.reason != "" }

func (b *batchReader) read(anchor Anchor) {
	count, uri, err := b.ParseAnchorString(anchor.AnchorString)
	if err != nil {
		b.loseAll(invalid("%v", err))
		return
	}
	var core *coreIndex
	f := b.load("core index", uri, b.MaxCoreIndexFileSize, func(text []byte) (err error) {
		core, err = b.parseCoreIndex(text)
		return err
	})
	if f.failed() {
		b.loseAll(f)
		return
	}
	b.operations = core.all()
	var rejection failure
	switch listed := len(b.operations); {
	case count < listed:
		rejection = invalid("the anchor string counts %d operations, but the core index file has %d", count, listed)
	case core.lockID == "" && count > b.LockAbove:
		rejection = invalid("a batch of more than %d operations needs a writerLockId", b.LockAbove)
		rejection.overLock = true
	case anchor.LockFault != "":
		rejection = failure{reason: anchor.LockFault, overLock: true}
	case anchor.LockWriter != "":
		rejection = failure{reason: "the batch's value lock is not checked yet", waiting: true, overLock: true}
		b.awaitedLock = &core.lockID
	}
	// The provisional index file is read even for a rejected batch, so that a DID's history can say why its update
	// did not apply.
	if core.hasProvisional {
		b.readProvisional(core, count, rejection.failed())
	}
	if rejection.failed() {
		b.loseAll(rejection)
	} else if len(core.recovers)+len(core.deactivates) > 0 && !b.void {
		b.readCoreProofs(core)
	}
}

// ParseAnchorString returns the count of operations and the URI of the core index file (§ Transaction Anchoring).
func (l Limits) ParseAnchorString(text string) (count int, uri string, err error) {
	parts := anchorStringForm.FindStringSubmatch(text)
	if parts == nil {
		return 0, "", errors.New("the anchor string is not a count, a dot and a URI")
	}
	if count, err = strconv.Atoi(parts[1]); err != nil || count > l.MaxOperations {
		return 0, "", fmt.Errorf("the anchor string counts more than %d operations", l.MaxOperations)
	}
	return count, parts[2], nil
}

// ParseAnchorString reads the string of an anchor that a scan has admitted, under whichever version.
func ParseAnchorString(text string) (count int, uri string, err error) {
	return Limits{MaxOperations: mostOperations}.ParseAnchorString(text)
}

func (b *batchReader) readCoreProofs(core *coreIndex) {
	f := b.load("core proof", core.proofURI, b.MaxProofFileSize, func(text []byte) error {
		return b.attachProofs(text, proofList{Recover, core.recovers}, proofList{Deactivate, core.deactivates})
	})
	if f.waiting && b.ProofsAreSeparable {
		b.lose(slices.Concat(core.recovers, core.deactivates), f, true)
	} else {
		b.loseAll(f)
	}
}

// readProvisional reads the provisional index file and, unless indexOnly is set, the chunk and provisional proof
// files (§ Provisional Index File Processing).
func (b *batchReader) readProvisional(core *coreIndex, count int, indexOnly bool) {
	withDeltas := slices.Concat(core.creates, core.recovers)
	var index *provisionalIndex
	f := b.load("provisional index", core.provisionalURI, b.MaxProvisionalIndexFileSize, func(text []byte) (err error) {
		index, err = b.parseProvisionalIndex(text)
		return err
	})
	if f.waiting {
		b.updatesWaitFor = []string{core.provisionalURI}
	}
	if f.failed() {
		b.lose(withDeltas, f, false)
		return
	}
	loseProvisional := func(f failure) {
		b.lose(withDeltas, f, false)
		b.lose(index.updates, f, true)
	}
	b.operations = append(b.operations, index.updates...)
	duplicates := repeated(b.operations)
	switch {
	case b.NoIdleProvisionalIndex && len(core.deactivates) > 0 && len(b.operations) == len(core.deactivates):
		b.loseAll(invalid("a batch that only deactivates must not have a provisional index file"))
		return
	case count < len(b.operations):
		loseProvisional(invalid("the anchor string counts %d operations, but the index files have %d",
			count, len(b.operations)))
		return
	case len(duplicates) > 0 && !b.MisfitsAreSkipped:
		loseProvisional(invalid("the index files give one DID two operations"))
		return
	case len(duplicates) > 0:
		b.lose(duplicates, invalid("the batch has an earlier operation for the same DID"), true)
	}
	if indexOnly {
		return
	}

	b.forgetFrom = len(b.held)
	defer func() { b.forgetTo = len(b.held) }()
	chunk := b.load("chunk", index.chunkURI, b.MaxChunkFileSize, func(text []byte) error {
		return b.attachDeltas(text, slices.Concat(withDeltas, index.updates))
	})
	loseProvisional(chunk)
	if len(index.updates) == 0 || chunk.failed() && !chunk.waiting {
		return
	}
	proofs := b.load("provisional proof", index.proofURI, b.MaxProofFileSize, func(text []byte) error {
		return b.attachProofs(text, proofList{Update, index.updates})
	})
	if b.ProofsAreSeparable {
		b.lose(index.updates, proofs, true)
	} else {
		loseProvisional(proofs)
	}
}

func (b *batchReader) load(name, uri string, maxSize int, parse func(text []byte) error) failure {
	text, found, err := b.readFile(uri, maxSize)
	if !found {
		b.missing = append(b.missing, uri)
		return failure{reason: fmt.Sprintf("the %s file %.100q is not available", name, uri), waiting: true}
	}
	if b.held = append(b.held, uri); err == nil {
		err = parse(text)
	}
	if err != nil {
		return invalid("the %s file is invalid: %v", name, err)
	}
	return failure{}
}

// readFile first asks for a file as a small one; see [FileLookup].
func (b *batchReader) readFile(uri string, maxSize int) (text []byte, found bool, err error) {
	if !b.isLarge && maxSize > SmallFileSize {
		file, found := b.files(uri, SmallFileSize)
		if !found {
			return nil, false, nil
		}
		if text, isSmall, err := unpackSmall(file); isSmall {
			return text, true, err
		}
		b.isLarge = true
	}
	asked := maxSize
	if asked == SmallFileSize { // A look-up takes that size for a first try, which it need not remember.
		asked++
	}
	file, found := b.files(uri, asked)
	if !found || !file.Settles(maxSize) {
		return nil, false, nil
	}
	text, err = b.unpack(file, maxSize)
	return text, true, err
}

func (b *batchReader) loseAll(f failure) {
	if f.failed() && !f.waiting && !b.void {
		b.void, b.voidOverLock, b.fault = true, f.overLock, f.reason
	}
	b.lose(b.operations, f, true)
}

// lose records a failure on operations, which lose either their deltas or, if whole is set, all effect. An
// operation keeps the larger of two losses, and of two equal ones the one that no file can repair.
func (b *batchReader) lose(operations []*operation, f failure, whole bool) {
	if !f.failed() {
		return
	}
	if !f.waiting && b.fault == "" {
		b.fault = f.reason
	}
	for _, op := range operations {
		op.Delta = nil
		old := op.Loss
		if old.Reason == "" || whole && !old.Whole || whole == old.Whole && old.Waiting && !f.waiting {
			op.Loss = Loss{Reason: f.reason, Whole: whole, Waiting: f.waiting, OverLock: f.overLock}
		}
	}
}
