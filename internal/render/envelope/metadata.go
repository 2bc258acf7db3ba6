package envelope

import (
	"strconv"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// These functions write the same JSON as the struct tags of package did, without reflection. BenchmarkMetadata
// measures the saving; see docs/performance.md.

func appendEvidence(out []byte, e did.Evidence) []byte {
	out = jsontree.AppendString(append(out, `{"source":`...), string(e.Source))
	if e.Height != nil {
		out = strconv.AppendInt(append(out, `,"height":`...), *e.Height, 10)
	}
	if e.Synced != nil {
		out = strconv.AppendBool(append(out, `,"synced":`...), *e.Synced)
	}
	if e.MissingFiles != 0 {
		out = strconv.AppendInt(append(out, `,"missingFiles":`...), e.MissingFiles, 10)
	}
	if e.WaitingOperations != 0 {
		out = strconv.AppendInt(append(out, `,"waitingOperations":`...), e.WaitingOperations, 10)
	}
	return append(out, '}')
}

func appendMetadata(out []byte, m *did.Metadata) []byte {
	out = append(out, '{')
	out = appendTime(out, "created", m.Created)
	out = appendTime(out, "updated", m.Updated)
	out = appendText(out, "versionId", m.VersionID)
	out = appendTime(out, "nextUpdate", m.NextUpdate)
	out = appendText(out, "nextVersionId", m.NextVersionID)
	out = appendText(out, "canonicalId", m.CanonicalID)
	if len(m.EquivalentID) > 0 {
		out = append(appendName(out, "equivalentId"), jsontree.Encode(jsontree.ArrayOf(m.EquivalentID))...)
	}
	if m.Deactivated {
		out = append(appendName(out, "deactivated"), "true"...)
	}
	if len(m.Method) > len("{}") {
		out = append(appendName(out, "method"), m.Method...)
	}
	out = appendText(out, "proposedBy", m.ProposedBy)
	if m.Base != nil && len(appendMetadata(nil, m.Base)) > len("{}") {
		out = appendMetadata(appendName(out, "base"), m.Base)
	}
	return append(out, '}')
}

func appendName(out []byte, name string) []byte {
	if out[len(out)-1] != '{' {
		out = append(out, ',')
	}
	return append(append(append(out, '"'), name...), '"', ':')
}

func appendText(out []byte, name, text string) []byte {
	if text == "" {
		return out
	}
	return jsontree.AppendString(appendName(out, name), text)
}

func appendTime(out []byte, name string, at time.Time) []byte {
	if at.IsZero() {
		return out
	}
	return append(at.AppendFormat(append(appendName(out, name), '"'), time.RFC3339Nano), '"')
}
