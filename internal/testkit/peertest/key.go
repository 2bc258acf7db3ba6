package peertest

import (
	"crypto"
	"crypto/ed25519"
	"crypto/sha256"
	"slices"

	"github.com/btcsuite/btcd/btcec/v2"
	"github.com/btcsuite/btcd/btcec/v2/ecdsa"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/crypto/keys"
)

// A Key is an own key of a DID, with its profile. As a [Part] it adds itself.
type Key struct {
	ID            string
	Roles         []string
	Relationships []string

	seed        string
	isSecp256k1 bool
}

// NewKey derives an Ed25519 key from seed and id. Anyone can derive it again, so it
// protects nothing. Give each DID a seed of its own.
func NewKey(seed, id string, roles ...string) Key { return Key{ID: id, Roles: roles, seed: seed} }

// Secp256k1 returns the like of k on that curve.
func (k Key) Secp256k1() Key {
	k.isSecp256k1 = true
	return k
}

// For returns k with more relationships, such as "authentication".
func (k Key) For(relationships ...string) Key {
	k.Relationships = slices.Concat(k.Relationships, relationships)
	return k
}

// Heir returns another key with the profile of k, which k can rotate to.
func (k Key) Heir(id string) Key {
	k.ID = id
	return k
}

func (k Key) secret() []byte {
	secret := sha256.Sum256([]byte(k.seed + "\x00" + k.ID))
	return secret[:]
}

// Sign returns the same signature each time. That of a secp256k1 key is in DER.
func (k Key) Sign(message []byte) []byte {
	if !k.isSecp256k1 {
		return ed25519.Sign(ed25519.NewKeyFromSeed(k.secret()), message)
	}
	private, _ := btcec.PrivKeyFromBytes(k.secret())
	digest := sha256.Sum256(message)
	return ecdsa.Sign(private, digest[:]).Serialize()
}

// Ed25519 returns the public half of a key of that type.
func (k Key) Ed25519() ed25519.PublicKey {
	return ed25519.PublicKey(ed25519.NewKeyFromSeed(k.secret())[ed25519.SeedSize:])
}

// Entry returns the key as an element of publicKey.
func (k Key) Entry() *jsontree.Object {
	var public crypto.PublicKey = k.Ed25519()
	if k.isSecp256k1 {
		_, public = btcec.PrivKeyFromBytes(k.secret())
	}
	key, _ := keys.FromCrypto(public) // A key that is derived from a secret is valid.
	return peerdelta.Key(k.ID, key)
}

func (k Key) addTo(fragment peerdelta.Fragment) {
	fragment.AddKey(k.Entry(), "#"+k.ID, k.Relationships, k.Roles)
}
