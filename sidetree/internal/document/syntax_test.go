package document

import (
	"crypto/sha256"
	"encoding/base64"
	"strconv"
	"testing"
)

func isBase64URLByComparison(text string) bool {
	for i := range len(text) {
		if c := text[i]; (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9') && c != '-' && c != '_' {
			return false
		}
	}
	return text != ""
}

func TestIsBase64URLKnowsEveryByte(t *testing.T) {
	for c := range 256 {
		text := string([]byte{'a', byte(c), 'b'})
		if got, want := IsBase64URL(text), isBase64URLByComparison(text); got != want {
			t.Errorf("IsBase64URL(%q) = %t, want %t", text, got, want)
		}
	}
}

func BenchmarkIsBase64URL(b *testing.B) {
	// There are too many hashes for the branch predictor to learn them.
	hashes := make([]string, 10_000)
	for i := range hashes {
		digest := sha256.Sum256([]byte(strconv.Itoa(i)))
		hashes[i] = base64.RawURLEncoding.EncodeToString(digest[:])
	}
	for name, check := range map[string]func(string) bool{"bitset": IsBase64URL, "plain": isBase64URLByComparison} {
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				if !check(hashes[i%len(hashes)]) {
					b.Fatal("a hash was rejected")
				}
			}
		})
	}
}
