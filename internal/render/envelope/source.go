package envelope

import (
	"bytes"
	"slices"
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/render/diddoc"
)

// A Source is the part of a result from which [Content] and [Shape.Success] write an answer.
type Source struct {
	content  []byte
	metadata did.Metadata
	evidence did.Evidence
}

// SourceOf returns the source of a result, which must not be changed afterwards. It fails for a patched document.
func SourceOf(result *did.Result) (Source, bool) {
	s := Source{content(*result), result.Metadata, result.Evidence}
	// These may be slices of a request, which would stay in memory with them.
	m := &s.metadata
	m.VersionID, m.CanonicalID = strings.Clone(m.VersionID), strings.Clone(m.CanonicalID)
	m.EquivalentID = slices.Clone(m.EquivalentID)
	for i, id := range m.EquivalentID {
		m.EquivalentID[i] = strings.Clone(id)
	}
	return s, m.Base == nil
}

// Equal reports whether a result gives the same bytes as the one that s was taken from.
func (s *Source) Equal(result *did.Result) bool {
	m, n, e, f := &s.metadata, &result.Metadata, &s.evidence, &result.Evidence
	//nolint:staticcheck // Times are compared with their zones, which show in the text.
	return m.Created == n.Created && m.Updated == n.Updated && m.NextUpdate == n.NextUpdate &&
		m.VersionID == n.VersionID && m.NextVersionID == n.NextVersionID && m.CanonicalID == n.CanonicalID &&
		slices.Equal(m.EquivalentID, n.EquivalentID) && m.Deactivated == n.Deactivated &&
		bytes.Equal(m.Method, n.Method) && m.ProposedBy == n.ProposedBy && n.Base == nil &&
		e.Source == f.Source && samePointee(e.Height, f.Height) && samePointee(e.Synced, f.Synced) &&
		e.MissingFiles == f.MissingFiles && e.WaitingOperations == f.WaitingOperations &&
		bytes.Equal(s.content, content(*result))
}

func samePointee[T comparable](a, b *T) bool { return a == b || a != nil && b != nil && *a == *b }

// Size returns about the size of a result's envelope, without writing it.
func (s Shape) Size(result *did.Result) int {
	const smallSize = 4 << 10
	text := content(*result)
	size := len(text)
	if size > smallSize {
		size = diddoc.EscapedSize(text)
	}
	if s.Dereferencing {
		size *= 2
	}
	return size + len(result.Metadata.Method)
}
