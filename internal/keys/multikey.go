package keys

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/internal/multiformat"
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

// ParseMultikey reads the value of a did:key, which has one spelling for each key.
func ParseMultikey(text string) (Public, error) {
	data, err := multiformat.DecodeBase58BTC(text)
	if err != nil {
		return Public{}, fmt.Errorf("the key is %w", err)
	}
	key, err := fromMulticodec(data)
	if err == nil && !bytes.Equal(key.raw, data[2:]) {
		return Public{}, fmt.Errorf("the %s key is not in its compressed form", key.kind)
	}
	return key, err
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
