package document

import (
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// IsBase64URL reports whether text is one or more characters of that alphabet.
func IsBase64URL(text string) bool {
	// The alphabet is a bit set, which avoids a mispredicted branch for each character of a hash or signature.
	// BenchmarkIsBase64URL compares it with plain comparisons.
	const low, high = uint64(1<<'-' | (1<<10-1)<<'0'), uint64((1<<26-1)<<('A'-64) | 1<<('_'-64) | (1<<26-1)<<('a'-64))
	alphabet, all := [4]uint64{low, high}, uint64(1)
	for i := range len(text) {
		all &= alphabet[text[i]>>6] >> (text[i] & 63)
	}
	return text != "" && all == 1
}

// isName reports whether text is short enough, and within the vocabulary's alphabet.
func (v Vocabulary) isName(text string, maxLength int) bool {
	if v == draft2020 {
		return len(text) <= maxLength && !strings.ContainsFunc(text, func(r rune) bool { return r > '\x7F' })
	}
	return len(text) <= maxLength && (text == "" || IsBase64URL(text))
}

func (v Vocabulary) alphabet() string {
	if v == draft2020 {
		return "ASCII"
	}
	return "base64url"
}

// isObjectOrNull mirrors ION's check for an object, which null passes because its JavaScript type is "object".
func isObjectOrNull(value any) bool {
	_, isObject := value.(*jsontree.Object)
	return isObject || value == nil
}
