package registrar

import (
	"context"
	"crypto"
	"encoding/json"

	"github.com/didresolver/didresolver/did"
)

// A KeyType is a signature algorithm's kind of key.
type KeyType string

// The types of key that can be generated. Not every method takes each.
const (
	Secp256k1 KeyType = "secp256k1"
	Ed25519   KeyType = "ed25519"
	P256      KeyType = "p256"
	RSA       KeyType = "rsa"
)

// A Role says what a key was made for. It is a label for people: the key that signs is always found by comparing
// public keys with the DID's current state.
type Role string

// The roles of a key.
const (
	// RoleDocument is a key that the DID document lists.
	RoleDocument Role = "document"
	// RoleUpdate signs one update of a Sidetree DID.
	RoleUpdate Role = "update"
	// RoleRecovery signs one recover or the deactivate of a Sidetree DID.
	RoleRecovery Role = "recovery"
	// RoleManagement signs the entries of a did:factom, or the deltas of a did:peer.
	RoleManagement Role = "management"
)

// A Key is a private key of a DID.
type Key struct {
	Role Role
	// ID is the key's id in the document, without "#", if it has one. Keys that replaced each other share it.
	ID string
	// Signer follows the standard library's conventions: an ECDSA key has an [*crypto/ecdsa.PublicKey], signs a
	// SHA-256 digest, and returns ASN.1.
	Signer crypto.Signer
}

// A Record is what must be kept to stay in control of a DID.
type Record struct {
	Keys []Key
	// Creation is the public data that the DID is derived from. With it a DID whose creation was cut short, or was
	// never published, can be published later.
	Creation json.RawMessage
	// IsPublished is set once the DID is known to be published, and stays set. From then on its creation is not
	// published again, since in a store that lacks the later changes that would bring removed keys back.
	IsPublished bool
}

// A Keyring holds the private keys of DIDs. It is given a DID in its short form.
type Keyring interface {
	// Generate returns a new key. It need not keep the key unless Save follows.
	Generate(ctx context.Context, keyType KeyType) (crypto.Signer, error)
	// Save adds to a DID's record, and returns only when that would survive a crash. It is called before any
	// request that names the keys leaves. It must never drop an old key, since a ledger's reorganization can make
	// that key current again.
	Save(ctx context.Context, id did.DID, added Record) error
	// Load returns all that was saved for a DID, or an empty record.
	Load(ctx context.Context, id did.DID) (Record, error)
}
