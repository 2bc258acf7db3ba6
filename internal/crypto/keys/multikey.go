package keys

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/multiformat"
)

type codec struct {
	kind Kind
	// prefix is the multicodec number as a varint.
	prefix string
}

func codecs() []codec {
	return []codec{
		{Ed25519, "\xed\x01"}, {X25519, "\xec\x01"}, {Secp256k1, "\xe7\x01"}, {BLSG1, "\xea\x01"}, {BLSG2, "\xeb\x01"},
		{P256, "\x80\x24"}, {P384, "\x81\x24"}, {P521, "\x82\x24"}, {RSA, "\x85\x24"},
	}
}

// ParseMulticodec reads a key as a did:key holds it. A point may be compressed,
// uncompressed or, as in that method's early examples, a bare x and y.
func ParseMulticodec(data []byte) (Public, error) {
	key, err := fromMulticodec(data)
	if err != nil && len(data) > 2 {
		// Only the length tells a bare x and y, so it is tried last.
		tagged, taggedErr := fromMulticodec(slices.Concat(data[:2], []byte{uncompressed}, data[2:]))
		if taggedErr == nil && tagged.kind.isWeierstrass() && len(data[2:]) == 2*(len(tagged.raw)-1) {
			return tagged, nil
		}
	}
	if err != nil {
		return Public{}, err
	}
	written, size := data[2:], len(key.raw)-1
	isUncompressed := key.kind.isWeierstrass() &&
		(len(written) == 2*size || len(written) == 2*size+1 && written[0] == uncompressed)
	if !bytes.Equal(key.raw, written) && !isUncompressed {
		return Public{}, fmt.Errorf("the %s key is not in a standard encoding", key.kind)
	}
	return key, nil
}

func (k Kind) isWeierstrass() bool { return k == Secp256k1 || k == P256 || k == P384 || k == P521 }

// SplitBLSPair reads a BLS12-381 key in G1 that is followed by one in G2.
func SplitBLSPair(raw []byte) (g1, g2 Public, err error) {
	if err := checkLength(raw, blsG1Size+blsG2Size); err != nil {
		return g1, g2, fmt.Errorf("not a valid pair of BLS12-381 keys: %w", err)
	}
	return Public{kind: BLSG1, raw: raw[:blsG1Size]}, Public{kind: BLSG2, raw: raw[blsG1Size:]}, nil
}

func fromMulticodec(data []byte) (Public, error) {
	for _, c := range codecs() {
		if raw, ok := bytes.CutPrefix(data, []byte(c.prefix)); ok {
			return New(c.kind, raw)
		}
	}
	return Public{}, errors.New("the key's multicodec is not that of a known public key")
}

// Multikey returns the key as a publicKeyMultibase value.
func (k Public) Multikey() string {
	for _, c := range codecs() {
		if c.kind == k.kind {
			return multiformat.Base58BTC(append([]byte(c.prefix), k.raw...))
		}
	}
	return ""
}
