package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"

	"github.com/mr-tron/base58"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/compose/peerdelta"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/crypto/keyfolder"
	"github.com/didresolver/didresolver/internal/crypto/keys"
	"github.com/didresolver/didresolver/registrar"
)

// defaultIDLength is what the did:peer specification suggests.
const defaultIDLength = 8

type keygenCommand struct {
	File string `arg:"" help:"Where to write the private JWK. It is readable only by you, and never overwritten."`
	Type string `enum:"ed25519,secp256k1,p256,rsa" default:"ed25519" help:"One of ${enum}. A p256 key signs patches, but not deltas."`
	ID   string `help:"The key's id in a DID document. Default: the first characters of the key."`
}

func (c keygenCommand) Run(in *invocation) error {
	private, err := jose.GenerateJWK(keyfolder.KindOf(registrar.KeyType(c.Type)))
	if err != nil {
		return err
	}
	public, err := keys.FromJWK(private)
	if err != nil {
		return err
	}
	if c.ID == "" {
		c.ID = defaultKeyID(public)
	}
	var text bytes.Buffer
	if err := printJSON(&text, jsontree.Encode(private.Set("kid", c.ID))); err != nil {
		return err
	}
	if err := writeSecret(c.File, text.Bytes()); err != nil {
		return err
	}
	_, noteErr := fmt.Fprintf(in.stderr, "Wrote %s. As a DID of its own the key is did:key:%s\n", c.File,
		public.Multikey())
	_, err = fmt.Fprintf(in.stdout, "%s\n", jsontree.Encode(peerdelta.Key(c.ID, public)))
	return errors.Join(noteErr, err)
}

func defaultKeyID(key keys.Public) string {
	if key.Kind() == keys.RSA { // All begin alike, with the header of their DER.
		modulus, _ := key.JWK().Text("n")
		return modulus[:defaultIDLength]
	}
	return base58.Encode(key.Bytes())[:defaultIDLength]
}

func writeSecret(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600) //nolint:gosec // The user names the file.
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}

func readPrivateKey(path string) (jose.PrivateKey, error) {
	text, err := readSmallFile(path)
	if err != nil {
		return jose.PrivateKey{}, err
	}
	key, err := jose.ParsePrivateKey(text)
	if err != nil {
		return key, fmt.Errorf("%s: %w", path, err)
	}
	return key, nil
}
