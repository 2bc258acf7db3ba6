package diddoc

import (
	"unicode/utf16"
	"unicode/utf8"

	"github.com/didresolver/didresolver/did"
)

// MaxSize bounds a DID document as JSON, in bytes. A long DID that is repeated for each of many ids would
// otherwise let a small request ask for an answer of gigabytes.
const MaxSize = 4 << 20

// CheckSize refuses a document of more than [MaxSize] bytes. Call it with the size that the document would
// have, before building it.
func CheckSize(size int) error {
	if size > MaxSize {
		return did.ErrInvalidOptions.Withf("the answer would be larger than %d MiB, which is the limit", MaxSize>>20)
	}
	return nil
}

// CheckText is [CheckSize] for a finished document, as it will be sent.
func CheckText(text []byte) error {
	if len(text) <= MaxSize/escapeSize {
		return nil
	}
	return CheckSize(EscapedSize(text))
}

const escapeSize = len(`\u0000`)

// EscapedSize returns the size of a JSON text once each character above "~" is written as an escape.
func EscapedSize(text []byte) (size int) {
	for len(text) > 0 {
		r, length := utf8.DecodeRune(text)
		if text = text[length:]; r <= '~' {
			size++
		} else {
			size += escapeSize * utf16.RuneLen(r)
		}
	}
	return size
}
