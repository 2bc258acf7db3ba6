package document

import (
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// IsBase64URL reports whether text is one or more characters of that alphabet.
func IsBase64URL(text string) bool {
	// One bit for each character, since branches on random text are mispredicted.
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

// isObjectOrNull is JavaScript's idea of an object that is not an array.
func isObjectOrNull(value any) bool {
	_, isObject := value.(*jsontree.Object)
	return isObject || value == nil
}
