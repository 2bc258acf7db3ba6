package factomtest

import (
	"encoding/json"

	"github.com/mr-tron/base58"
)

// IDPub returns an Ed25519 key as a legacy identity spells it.
func (k Key) IDPub() string {
	prefixed := append([]byte{0x03, 0x45, 0xef, 0x9d, 0xe0}, k.Public...)
	return base58.Encode(append(prefixed, doubleHash(prefixed)[:4]...))
}

// CreateLegacy starts a legacy identity with Ed25519 keys, the strongest first.
func CreateLegacy(network Network, seed string, keys ...Key) *Chain {
	idpubs := []string{}
	for _, key := range keys {
		idpubs = append(idpubs, key.IDPub())
	}
	content := must(json.Marshal(map[string]any{"version": 1, "keys": idpubs}))
	return NewChain(network, NewEntry(string(content), "IdentityChain", seed))
}

// ReplaceKey writes the replacement of a legacy identity's key.
func (c *Chain) ReplaceKey(signer, old, replacement Key) Entry {
	signature := signer.Sign([]byte(c.ID.String() + old.IDPub() + replacement.IDPub()))
	return c.Append(NewEntry("", "ReplaceKey", old.IDPub(), replacement.IDPub(), string(signature), signer.IDPub()))
}
