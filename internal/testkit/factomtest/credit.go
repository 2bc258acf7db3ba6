package factomtest

import (
	"crypto/ed25519"
	"crypto/sha256"
	"slices"

	"github.com/mr-tron/base58"
)

// A CreditAddress is the pair of addresses of an entry credit key.
type CreditAddress struct {
	// Public begins with EC, and Secret with Es.
	Public, Secret string
}

// NewCreditAddress derives a key from a seed.
func NewCreditAddress(seed string) CreditAddress {
	secret := sha256.Sum256([]byte("entry credits " + seed))
	public := ed25519.NewKeyFromSeed(secret[:])[ed25519.SeedSize:]
	return CreditAddress{publicAddress(public), address(0x5d, 0xb6, secret[:])}
}

func publicAddress(key []byte) string { return address(0x59, 0x2a, key) }

func address(first, second byte, key []byte) string {
	body := slices.Concat([]byte{first, second}, key)
	return base58.Encode(append(body, doubleHash(body)[:4]...))
}

// Fund adds credits to an address, which lets the commits through that were held for lack of them.
func (n *Node) Fund(to CreditAddress, credits int) {
	n.locked(func() {
		n.open.balances[to.Public] += credits
		n.process()
	})
}

// Balance returns the credits of an address.
func (n *Node) Balance(of CreditAddress) (credits int) {
	n.locked(func() { credits = n.open.balances[of.Public] })
	return credits
}
