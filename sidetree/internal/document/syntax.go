package document

import (
	"strings"

	"github.com/didresolver/didresolver/internal/jsontree"
)

// IsBase64URL reports whether text is one or more characters of that alphabet.
func IsBase64URL(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return (r < 'a' || r > 'z') && (r < 'A' || r > 'Z') && (r < '0' || r > '9') && r != '-' && r != '_'
	})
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
