package wire

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"strings"

	"github.com/mr-tron/base58"
)

// An address is the base58 of a prefix, 32 bytes of key, and a checksum. These prefixes make it begin with EC or Es.
const (
	publicPrefix  = "\x59\x2a"
	secretPrefix  = "\x5d\xb6"
	addressLength = 52
)

// A CreditKey is the private key of an entry credit address.
type CreditKey struct{ private ed25519.PrivateKey }

// ParseCreditKey reads a secret address. Its errors quote nothing of it.
func ParseCreditKey(text string) (CreditKey, error) {
	switch {
	case strings.HasPrefix(text, "EC"):
		return CreditKey{}, errors.New("this is a public address; the secret one begins with Es")
	case !strings.HasPrefix(text, "Es") || len(text) != addressLength:
		return CreditKey{}, fmt.Errorf("a secret address has %d characters and begins with Es", addressLength)
	}
	raw, _ := base58.Decode(text) // On failure it is empty.
	if len(raw) >= len(secretPrefix)+ed25519.SeedSize {
		if seed := raw[len(secretPrefix):][:ed25519.SeedSize]; address(secretPrefix, seed) == text {
			return CreditKey{ed25519.NewKeyFromSeed(seed)}, nil
		}
	}
	return CreditKey{}, errors.New("the secret address does not match its checksum")
}

// Address returns the public address, which holds the credits.
func (k CreditKey) Address() string { return address(publicPrefix, k.public()) }

// Format keeps the secret out of whatever prints the key.
func (CreditKey) Format(to fmt.State, _ rune) {
	_, _ = fmt.Fprint(to, "entry credit key") // A formatter cannot report a failure.
}

func (k CreditKey) public() []byte { return k.private[ed25519.SeedSize:] }

func (k CreditKey) sign(message []byte) []byte { return ed25519.Sign(k.private, message) }

func address(prefix string, key []byte) string {
	const checksumSize = 4
	body := append([]byte(prefix), key...)
	checksum := doubleHash(body)
	return base58.Encode(append(body, checksum[:checksumSize]...))
}
