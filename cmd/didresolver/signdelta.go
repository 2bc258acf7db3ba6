package main

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/request/pasted"
	"github.com/didresolver/didresolver/peer"
)

type signDeltaCommand struct {
	File  string   `arg:"" help:"The change as a JSON document fragment, or a delta to add signatures to."`
	Key   []string `required:"" sep:"none" placeholder:"FILE" help:"A private JWK whose kid is the key's id in the document. Repeat it for a rule that needs several."`
	DID   string   `name:"did" help:"The DID to change. Without it the fragment is a genesis, and makes a new DID."`
	Print string   `enum:"delta,archive,did" default:"delta" help:"What to print: the delta, to POST; an archive line, to import; or only the did."`
}

func (c signDeltaCommand) Run(in *invocation) error {
	text, err := readSmallFile(c.File)
	if err != nil {
		return err
	}
	signers := make([]peer.Signer, len(c.Key))
	for i, path := range c.Key {
		if signers[i], err = readDeltaSigner(path); err != nil {
			return err
		}
	}
	encoded, ownDID, err := peer.SignDelta(text, signers...)
	if err != nil {
		return fmt.Errorf("%s: %w", c.File, err)
	}
	id, err := did.Parse(cmp.Or(pasted.Trim(c.DID), ownDID))
	if err != nil {
		return err
	}
	switch verdict, err := peer.Preview(id, encoded); {
	case err != nil:
		return err
	case id.String() == ownDID && verdict.Outcome != peer.Admitted:
		return fmt.Errorf("%s is no genesis (to change a DID, give --did): %s", c.File, verdict.Reason)
	case id.String() == ownDID && len(verdict.Signers) == 0:
		// Any change that adds no key or rule would pass for a bare genesis, and make a DID that nobody meant.
		return fmt.Errorf("%s is no genesis (to change a DID, give --did): it has no publicKey", c.File)
	case verdict.Outcome == peer.Refused:
		return fmt.Errorf("%s would be refused: %s", c.File, verdict.Reason)
	}
	switch c.Print {
	case "did":
		_, err = fmt.Fprintln(in.stdout, id)
	case "archive":
		_, err = fmt.Fprintf(in.stdout, `{"kind":"peer.delta","did":%q,"delta":%s}`+"\n", id, encoded)
	default:
		_, err = fmt.Fprintf(in.stdout, "%s\n", encoded)
	}
	return err
}

func readDeltaSigner(keyPath string) (peer.Signer, error) {
	key, err := readPrivateKey(keyPath)
	if err != nil {
		return nil, err
	}
	if key.Algorithm == jose.ES256 || key.Algorithm == jose.PS256 {
		return nil, fmt.Errorf("%s: a delta cannot be signed with %s", keyPath, key.Algorithm)
	}
	if key.ID == "" {
		return nil, errors.New(keyPath + `: the JWK needs a "kid": the key's id in the document`)
	}
	return func(fragment []byte) (string, []byte, error) {
		signature, err := key.Sign(fragment)
		return key.ID, signature, err
	}, nil
}
