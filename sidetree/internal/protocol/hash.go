package protocol

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/jsontree"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

const sha256Code = 0x12

// hashOf returns the SHA-256 multihash of data in base64url. Hashes are compared
// in this form, so another spelling of the same bytes matches nothing.
func hashOf(data []byte) string {
	digest := sha256.Sum256(data)
	multihash := [2 + sha256.Size]byte{sha256Code, sha256.Size}
	copy(multihash[2:], digest[:])
	return base64.RawURLEncoding.EncodeToString(multihash[:])
}

// commitmentTo hashes a canonical JWK twice. The inner hash is the bare digest.
func commitmentTo(canonicalKey []byte) string {
	digest := sha256.Sum256(canonicalKey)
	return hashOf(digest[:])
}

// decodeBase64URL is as lenient as the decoder that ION's nodes use: spare bits,
// and a last character that completes no byte, are dropped.
func decodeBase64URL(text string) ([]byte, error) {
	if !document.IsBase64URL(text) {
		return nil, errors.New("not unpadded base64url")
	}
	if len(text)%4 == 1 {
		text = text[:len(text)-1]
	}
	return base64.RawURLEncoding.DecodeString(text)
}

// maxHashLength is the specification's MAX_OPERATION_HASH_LENGTH.
const maxHashLength = 100

// hashIn returns a member that must be a SHA-256 multihash. Like ION it lets a
// digest of another length pass: that hash matches nothing, but voids no file.
func (r Rules) hashIn(object *jsontree.Object, name string) (string, error) {
	text, _ := object.Text(name)
	if r.ExactFiles && len(text) > maxHashLength {
		return "", fmt.Errorf("%s is longer than %d characters", name, maxHashLength)
	}
	if multihash, err := decodeBase64URL(text); err == nil && len(multihash) > 2 && multihash[0] == sha256Code {
		length, size := binary.Uvarint(multihash[1:])
		if digest := multihash[1+max(size, 0):]; length > 0 && length == uint64(len(digest)) {
			return text, nil
		}
	}
	return "", fmt.Errorf("%s is missing or not a SHA-256 multihash in base64url", name)
}
