package main

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/method/evidence"
	"github.com/didresolver/didresolver/internal/peerdelta"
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
	delta, err := readDelta(c.File)
	if err != nil {
		return err
	}
	for _, path := range c.Key {
		signature, err := signFragment(delta.Fragment, path)
		if err != nil {
			return err
		}
		delta.Signatures = append(delta.Signatures, signature)
	}
	ownDID, encoded := peerdelta.DIDOf(delta.Fragment), peerdelta.Encode(delta)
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
		_, err = fmt.Fprintf(in.stdout, `{"kind":%q,"did":%q,"delta":%s}`+"\n", evidence.PeerSubmission{}.Kind(), id, encoded)
	default:
		_, err = fmt.Fprintf(in.stdout, "%s\n", encoded)
	}
	return err
}

// readDelta compacts a fragment, so that neither its hash nor a DID depends on how
// an editor saved it. The bytes inside a delta are signed as they are.
func readDelta(path string) (delta evidence.PeerDelta, err error) {
	text, err := readSmallFile(path)
	if err != nil {
		return delta, err
	}
	object, err := jsontree.Strict.ParseObject(text)
	switch {
	case err != nil:
	case object.Has("change"):
		delta, err = peerdelta.Parse(text)
	default:
		delta = evidence.PeerDelta{Fragment: jsontree.Encode(object), When: time.Now().UTC().Format("2006-01-02T15:04:05.000Z")}
	}
	if err != nil {
		return delta, fmt.Errorf("%s: %w", path, err)
	}
	return delta, nil
}

func signFragment(fragment []byte, keyPath string) (evidence.PeerSignature, error) {
	key, err := readPrivateKey(keyPath)
	if err != nil {
		return evidence.PeerSignature{}, err
	}
	if key.Algorithm == jose.ES256 || key.Algorithm == jose.PS256 {
		return evidence.PeerSignature{}, fmt.Errorf("%s: a delta cannot be signed with %s", keyPath, key.Algorithm)
	}
	if key.ID == "" {
		return evidence.PeerSignature{}, errors.New(keyPath + `: the JWK needs a "kid": the key's id in the document`)
	}
	signature, err := key.Sign(fragment)
	return evidence.PeerSignature{Key: key.ID, Signature: signature}, err
}
