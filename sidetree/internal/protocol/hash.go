package protocol

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/sidetree/internal/document"
)

const sha256Code = 0x12

// hashOf returns the SHA-256 multihash of data in base64url (§ Hashing Process). Hashes are compared as strings,
// so another encoding of the same bytes matches nothing.
func hashOf(data []byte) string {
	digest := sha256.Sum256(data)
	multihash := [2 + sha256.Size]byte{sha256Code, sha256.Size}
	copy(multihash[2:], digest[:])
	return base64.RawURLEncoding.EncodeToString(multihash[:])
}

// commitmentTo hashes a canonical JWK twice (§ Public Key Commitment Scheme). As in the specification's test
// vectors, the inner hash is the bare digest, without a multihash prefix.
func commitmentTo(canonicalKey []byte) string {
	digest := sha256.Sum256(canonicalKey)
	return hashOf(digest[:])
}

// isExactHash reports whether [hashOf] could have returned a text.
func isExactHash(text string) bool {
	multihash, err := base64.RawURLEncoding.Strict().DecodeString(text)
	return err == nil && len(multihash) == 2+sha256.Size && multihash[0] == sha256Code && multihash[1] == sha256.Size
}

// reveals reports whether a reveal value is that of the key committed to. A commitment
// is the hash of the reveal value's digest, so this needs neither the key nor a proof file.
func reveals(revealValue, commitment string) bool {
	multihash, err := decodeBase64URL(revealValue)
	return err == nil && len(multihash) == 2+sha256.Size && hashOf(multihash[2:]) == commitment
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

// hashIn returns a member that must be a SHA-256 multihash. Like the reference implementation it accepts a digest
// of the wrong length and, unless ExactFiles is set, padded varints. Such a hash matches nothing, but does not
// invalidate its file.
func (r Rules) hashIn(object *jsontree.Object, name string) (string, error) {
	text, _ := object.Text(name)
	if r.ExactFiles && len(text) > r.MaxHashLength {
		return "", fmt.Errorf("%s is longer than %d characters", name, r.MaxHashLength)
	}
	if multihash, err := decodeBase64URL(text); err == nil && len(multihash) > 0 {
		code, rest := cutVarint(multihash)
		length, digest := cutVarint(rest)
		isPadded := multihash[0] != sha256Code || len(rest)-len(digest) > binary.MaxVarintLen64
		if code == sha256Code && (!isPadded || !r.ExactFiles) && length > 0 && length == len(digest) {
			return text, nil
		}
	}
	return "", fmt.Errorf("%s is missing or not a SHA-256 multihash in base64url", name)
}

// maxVarintSize is the longest varint that ION's nodes read. They add up its groups
// as doubles, and the weight of one more group would be infinite.
const maxVarintSize = 147

// cutVarint returns the number that data begins with, and what follows it. The number
// is 0 if it is malformed, or larger than any code or length that could be valid.
func cutVarint(data []byte) (number int, rest []byte) {
	const more, significant = 0x80, 4
	for i, group := range data[:min(len(data), maxVarintSize)] {
		bits := int(group &^ more)
		if i >= significant && bits != 0 {
			break
		}
		if number |= bits << (7 * i); group < more {
			return number, data[i+1:]
		}
	}
	return 0, nil
}
