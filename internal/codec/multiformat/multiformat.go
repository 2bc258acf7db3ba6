// Package multiformat reads and writes the text encodings of keys and hashes.
package multiformat

import (
	"crypto/sha256"
	"encoding/base32"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/mr-tron/base58"
)

// MaxBase58Length bounds base58 text, whose decoding takes quadratic time.
const MaxBase58Length = 32 << 10

// DecodeBase58 reads the Bitcoin alphabet.
func DecodeBase58(text string) ([]byte, error) {
	if len(text) > MaxBase58Length {
		return nil, fmt.Errorf("longer than %d characters of base58", MaxBase58Length)
	}
	data, err := base58.Decode(text)
	if err != nil {
		return nil, errors.New("not base58")
	}
	return data, nil
}

// DecodeBase64 reads either alphabet, padded or not.
func DecodeBase64(text string) ([]byte, error) {
	encoding := base64.RawStdEncoding
	if strings.ContainsAny(text, "-_") {
		encoding = base64.RawURLEncoding
	}
	data, err := encoding.DecodeString(strings.TrimRight(text, "=\r\n"))
	if err != nil {
		return nil, errors.New("not base64")
	}
	return data, nil
}

// DecodeBase64URL reads unpadded base64url, and only the one spelling of any bytes.
func DecodeBase64URL(text string) ([]byte, error) {
	data, err := base64.RawURLEncoding.Strict().DecodeString(text)
	if err != nil || strings.ContainsAny(text, "\r\n") {
		return nil, errors.New("not unpadded base64url")
	}
	return data, nil
}

// DecodeHex reads either case, with or without 0x.
func DecodeHex(text string) ([]byte, error) {
	data, err := hex.DecodeString(strings.TrimPrefix(text, "0x"))
	if err != nil {
		return nil, errors.New("not hex")
	}
	return data, nil
}

// DecodeMultibase reads text whose first character names its base.
func DecodeMultibase(text string) ([]byte, error) {
	switch base, digits := text[:min(1, len(text))], text[min(1, len(text)):]; base {
	case "z":
		return DecodeBase58(digits)
	case "f", "F":
		return DecodeHex(digits)
	case "m", "M", "u", "U":
		return DecodeBase64(digits)
	case "b", "B":
		return base32.StdEncoding.WithPadding(base32.NoPadding).DecodeString(strings.ToUpper(digits))
	default:
		return nil, errors.New("not in a known multibase")
	}
}

// Base58BTC writes multibase as DIDs do: z, then base58.
func Base58BTC(data []byte) string { return "z" + base58.Encode(data) }

// DecodeBase58BTC reads what [Base58BTC] writes, and no other base.
func DecodeBase58BTC(text string) ([]byte, error) {
	digits, ok := strings.CutPrefix(text, "z")
	if !ok {
		return nil, errors.New(`not multibase base58, which begins with "z"`)
	}
	return DecodeBase58(digits)
}

const sha256Prefix = "\x12\x20"

// Hash returns the SHA-256 multihash of data in multibase: zQm and 44 more characters.
func Hash(data []byte) string {
	digest := sha256.Sum256(data)
	return Base58BTC(append([]byte(sha256Prefix), digest[:]...))
}

// IsHash reports whether [Hash] could have returned text.
func IsHash(text string) bool {
	if len(text) != len("zQm")+44 {
		return false
	}
	data, err := DecodeBase58BTC(text)
	return err == nil && len(data) == len(sha256Prefix)+sha256.Size && string(data[:2]) == sha256Prefix
}
