package peer

import (
	"bytes"
	"context"
	"encoding/json"
	"strconv"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/peer/internal/db"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// A long log has a checkpoint for each span of its versions. Once it has been resolved, it also has one with the
// newest answer, so that the commonest request does not depend on the log's length at all.
const answerName = "answer"

func spanName(number int) string { return "versions/" + strconv.Itoa(number) }

// checkpointsFrom returns the checkpoints that hold the versions from an index on.
func checkpointsFrom(log *rules.Log, index int) map[string][]byte {
	checkpoints := map[string][]byte{}
	for number := index / rules.CheckpointSpan; number < rules.Checkpoints(len(log.Versions())); number++ {
		checkpoints[spanName(number)] = log.Checkpoint(number)
	}
	return checkpoints
}

// restore returns nil unless the checkpoints stand for exactly the deltas that the head does.
func restore(ctx context.Context, from readStore, id string, head db.Head) (log *rules.Log, err error) {
	log = rules.NewLog(id)
	for number := range rules.Checkpoints(head.Admitted) {
		data, err := from.Checkpoint(ctx, id, spanName(number))
		if err != nil || data == nil || log.Restore(data, head.Admitted) != nil {
			return nil, err
		}
	}
	if !log.Totals().HasAdmittedOf(head.Totals) {
		log = nil
	}
	return log, nil
}

// answerPrefix ties a stored answer to the deltas that it comes from.
func answerPrefix(head db.Head) []byte { return store.Number(head.AdmittedSum) }

// encodeAnswer puts the metadata on a line before the document.
func encodeAnswer(result did.Result, head db.Head) []byte {
	metadata, _ := json.Marshal(result.Metadata) // Only a year beyond 9999 fails, and no "when" has one.
	return append(append(append(answerPrefix(head), metadata...), '\n'), result.Document...)
}

func decodeAnswer(data []byte, head db.Head) (result did.Result, ok bool) {
	data, ok = bytes.CutPrefix(data, answerPrefix(head))
	metadata, document, _ := bytes.Cut(data, []byte("\n"))
	if !ok || len(document) == 0 || json.Unmarshal(metadata, &result.Metadata) != nil {
		return did.Result{}, false
	}
	result.Document, result.Evidence.Source = document, did.SourceStore
	return result, true
}

func putCheckpoints(ctx context.Context, tx logWriter, id string, checkpoints map[string][]byte) error {
	for name, data := range checkpoints {
		if err := tx.PutCheckpoint(ctx, id, name, data); err != nil {
			return err
		}
	}
	return nil
}

func writeBehindIn(s *store.Store) func(string, db.Head, map[string][]byte) {
	return func(id string, head db.Head, checkpoints map[string][]byte) {
		size := 0
		for _, data := range checkpoints {
			size += len(data)
		}
		s.WriteBehind(size, func(ctx context.Context, tx *store.Tx) error {
			w := db.NewWriter(tx)
			if now, err := w.Head(ctx, id); err != nil || now.Fingerprint != head.Fingerprint {
				return err
			}
			return putCheckpoints(ctx, w, id, checkpoints)
		})
	}
}
