// Package signers finds the keys that may sign a change, and makes the keys that it adds.
package signers

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/registrar"
)

// A Set holds the private keys at hand for one change of one DID.
type Set struct {
	// Creation is the one that the keyring holds, if any.
	Creation json.RawMessage
	// IsPublished is set if the keyring knows that the creation was published.
	IsPublished bool

	options   registrar.Options
	held      []jose.PrivateKey
	generated []registrar.Key
}

// New returns a set of the options' ExtraKeys, for a DID that does not exist yet.
func New(options registrar.Options) *Set {
	s := &Set{options: options}
	s.hold(options.ExtraKeys...)
	return s
}

// Load is like [New], and adds the keyring's record of a DID.
func Load(ctx context.Context, id did.DID, options registrar.Options) (*Set, error) {
	record, err := options.Keys.Load(ctx, id)
	if err != nil {
		return nil, fmt.Errorf("loading the keys: %w", err)
	}
	s := New(options)
	s.hold(record.Keys...)
	s.Creation, s.IsPublished = record.Creation, record.IsPublished
	return s, nil
}

// hold skips a key that cannot sign, such as one for key agreement.
func (s *Set) hold(added ...registrar.Key) {
	for _, key := range added {
		if key.Signer == nil {
			continue
		}
		if private, err := jose.FromSigner(key.Signer); err == nil {
			s.held = append(s.held, private)
		}
	}
}

// Find returns the private half of a key.
func (s *Set) Find(public keys.Public) (jose.PrivateKey, bool) {
	i := slices.IndexFunc(s.held, func(key jose.PrivateKey) bool { return key.Public.Equal(public) })
	if i < 0 {
		return jose.PrivateKey{}, false
	}
	return s.held[i], true
}

// NewKey has a keyring make a key, and checks that it is of the type that was asked for.
func NewKey(ctx context.Context, keyring registrar.Keyring, keyType registrar.KeyType) (jose.PrivateKey, error) {
	signer, err := keyring.Generate(ctx, keyType)
	if err != nil {
		return jose.PrivateKey{}, fmt.Errorf("generating a key: %w", err)
	}
	private, err := jose.FromSigner(signer)
	if err != nil {
		return jose.PrivateKey{}, fmt.Errorf("the keyring's new key: %w", err)
	} else if private.Public.Kind() != keyfolder.KindOf(keyType) {
		return jose.PrivateKey{}, fmt.Errorf("the keyring made a %s key in place of %s", private.Public.Kind(), keyType)
	}
	return private, nil
}

// Generate adds a new key to the set. It is lost unless [Set.Save] follows.
func (s *Set) Generate(
	ctx context.Context, keyType registrar.KeyType, role registrar.Role, id string,
) (keys.Public, error) {
	private, err := NewKey(ctx, s.options.Keys, keyType)
	if err != nil {
		return keys.Public{}, err
	}
	s.held = append(s.held, private)
	s.generated = append(s.generated, registrar.Key{Role: role, ID: id, Signer: private.Signer()})
	return private.Public, nil
}

// Save stores the generated keys, and a new DID's creation unless this is a dry run.
func (s *Set) Save(ctx context.Context, id did.DID, creation json.RawMessage) error {
	if s.options.DryRun {
		creation = nil
	}
	if len(s.generated) == 0 && creation == nil {
		return nil
	}
	record := registrar.Record{Keys: s.generated, Creation: creation}
	if err := s.options.Keys.Save(ctx, id, record); err != nil {
		return fmt.Errorf("nothing was sent, because the keys could not be saved: %w", err)
	}
	keyfolder.Announce(s.options.Keys, id, record, s.options.Progress)
	if s.generated = nil; creation != nil {
		s.Creation = creation
	}
	return nil
}

// MarkPublished tells the keyring that the DID has been published. The change has been made by then, so a failure
// is only told of.
func (s *Set) MarkPublished(ctx context.Context, id did.DID) {
	if s.IsPublished || s.Creation == nil {
		return
	}
	s.IsPublished = true
	if err := s.options.Keys.Save(ctx, id, registrar.Record{IsPublished: true}); err != nil {
		s.options.Progress(fmt.Sprintf("The keyring could not record that the DID is published: %v", err))
	}
}
