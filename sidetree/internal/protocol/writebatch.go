package protocol

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// A WrittenBatch is what must be stored and anchored for some operations to count.
type WrittenBatch struct {
	AnchorString string
	// Operations is how many of the operations it holds, counted from the first.
	Operations int
	Files      []File
}

// WriteBatch lays out as many of the operations as the limits allow (§ File Structures). They must have passed
// [Rules.CheckRequest], and each be for another DID. lockID is named only by a batch of more than lockAbove.
func (l Limits) WriteBatch(
	operations []Operation, lockID string, lockAbove int, uriOf func([]byte) string,
) (WrittenBatch, error) {
	for count := min(len(operations), l.MaxOperations); count > 0; {
		w := batchWriter{Limits: l, uriOf: uriOf}
		if count > lockAbove {
			w.lockID = lockID
		}
		uri := w.write(operations[:count])
		if w.fill <= 1 {
			return WrittenBatch{fmt.Sprintf("%d.%s", count, uri), count, w.files}, nil
		}
		// Sizes after compression cannot be foreseen, but they grow about as the count does.
		const margin = 0.98
		count = min(count-1, max(1, int(float64(count)/w.fill*margin)))
	}
	return WrittenBatch{}, ErrTooLarge
}

// ErrTooLarge marks a first operation that even alone passes a limit of the files.
var ErrTooLarge = errors.New("the operation does not fit in the files of a batch")

type batchWriter struct {
	Limits
	lockID string
	uriOf  func([]byte) string

	mu    sync.Mutex // Guards the rest.
	files []File
	// fill is the greatest ratio of a size to its limit.
	fill float64
}

// write returns the URI of the core index file.
func (w *batchWriter) write(operations []Operation) string {
	only := map[OperationType][]Operation{}
	for _, op := range operations {
		only[op.Type] = append(only[op.Type], op)
	}
	var coreProofURI, provisionalProofURI, chunkURI, provisionalURI string
	var proofs sync.WaitGroup
	proofs.Go(func() {
		coreProofURI = w.putProofs(only, Recover, Deactivate)
		provisionalProofURI = w.putProofs(only, Update)
	})
	if withDeltas := slices.Concat(only[Create], only[Recover], only[Update]); len(withDeltas) > 0 {
		delta := func(text []byte, op Operation) []byte { return append(text, op.Delta...) }
		chunkURI = w.put(w.MaxChunkFileSize, appendList(nil, "deltas", withDeltas, delta))
	}
	proofs.Wait()
	if chunkURI != "" {
		chunks := fmt.Appendf(nil, `"chunks":[{%s}]`, textMember("chunkFileUri", chunkURI))
		provisionalURI = w.put(w.MaxProvisionalIndexFileSize, chunks,
			textMember("provisionalProofFileUri", provisionalProofURI), operationsMember(only, indexEntry, Update))
	}
	return w.put(w.MaxCoreIndexFileSize, textMember("writerLockId", w.lockID),
		textMember("provisionalIndexFileUri", provisionalURI), textMember("coreProofFileUri", coreProofURI),
		operationsMember(only, indexEntry, Create, Recover, Deactivate))
}

// putProofs returns no URI if there is no operation of those types.
func (w *batchWriter) putProofs(only map[OperationType][]Operation, types ...OperationType) string {
	member := operationsMember(only, proofEntry, types...)
	if member == nil {
		return ""
	}
	return w.put(w.MaxProofFileSize, member)
}

// put makes a file of the object that has the members which are not nil.
func (w *batchWriter) put(maxSize int, members ...[]byte) (uri string) {
	text := objectOf(members)
	var packed bytes.Buffer
	// Hashes and signatures make up most of a file, and a higher level takes far longer to gain little on them.
	const level = 2
	zipper, _ := gzip.NewWriterLevel(&packed, level) // The level is valid, and a buffer takes every write.
	_, _ = zipper.Write(text)
	_ = zipper.Close()
	file := File{URI: w.uriOf(packed.Bytes()), Data: packed.Bytes()}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.files = append(w.files, file)
	w.fill = max(w.fill, float64(len(file.Data))/float64(maxSize),
		float64(len(text))/float64(maxSize*w.DecompressionFactor))
	return file.URI
}

func objectOf(members [][]byte) []byte {
	members = slices.DeleteFunc(members, func(member []byte) bool { return member == nil })
	return slices.Concat([]byte("{"), bytes.Join(members, []byte(",")), []byte("}"))
}

// textMember returns nil for an empty text.
func textMember(name, text string) []byte {
	if text == "" {
		return nil
	}
	return jsontree.AppendString([]byte(`"`+name+`":`), text)
}

// An entryWriter appends an operation's entry in a list.
type entryWriter func(text []byte, op Operation) []byte

// operationsMember returns nil if there is no operation of those types.
func operationsMember(only map[OperationType][]Operation, entry entryWriter, types ...OperationType) []byte {
	var lists [][]byte
	for _, kind := range types {
		if len(only[kind]) > 0 {
			lists = append(lists, appendList(nil, string(kind), only[kind], entry))
		}
	}
	if lists == nil {
		return nil
	}
	return append([]byte(`"operations":`), objectOf(lists)...)
}

func appendList(text []byte, name string, operations []Operation, entry entryWriter) []byte {
	text = append(text, `"`+name+`":[`...)
	for i, op := range operations {
		if i > 0 {
			text = append(text, ',')
		}
		text = entry(text, op)
	}
	return append(text, ']')
}

func indexEntry(text []byte, op Operation) []byte {
	if op.Type == Create {
		return append(append(append(text, `{"suffixData":`...), op.Proof...), '}')
	}
	text = jsontree.AppendString(append(text, `{"didSuffix":`...), op.Suffix)
	return append(jsontree.AppendString(append(text, `,"revealValue":`...), op.RevealValue), '}')
}

func proofEntry(text []byte, op Operation) []byte {
	return append(jsontree.AppendString(append(text, `{"signedData":`...), string(op.Proof)), '}')
}
