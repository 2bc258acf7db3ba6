package diddoc

import "github.com/didresolver/didresolver/did"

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
