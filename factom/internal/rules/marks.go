package rules

import (
	"crypto/sha256"
	"slices"

	"github.com/didresolver/didresolver/internal/method/evidence"
)

const markSize = 16

// A mark is the shortened hash of a key or a signature that must not be used again. Only a signer can add one,
// so a collision, at 2^64 work, could only have that signer's own entry ignored.
type mark [markSize]byte

func keyMark(identity string) mark {
	hash := sha256.Sum256([]byte("key" + identity))
	return mark(hash[:])
}

func signatureMark(digest evidence.Hash, signature []byte) mark {
	hash := sha256.Sum256(slices.Concat([]byte("signature"), digest[:], signature))
	return mark(hash[:])
}

func (h *History) isUsed(m mark) bool {
	_, isUsed := h.used[m]
	return isUsed
}

func (h *History) use(m mark) { h.used[m], h.newMarks = struct{}{}, append(h.newMarks, m[:]...) }

// TakeMarks returns the marks that entries have added since the last call. An ignored entry can add one too.
func (h *History) TakeMarks() (marks []byte) {
	marks, h.newMarks = h.newMarks, nil
	return marks
}

// RestoreMarks adds what [History.TakeMarks] has returned.
func (h *History) RestoreMarks(marks []byte) {
	for ; len(marks) >= markSize; marks = marks[markSize:] {
		h.used[mark(marks)] = struct{}{}
	}
}
