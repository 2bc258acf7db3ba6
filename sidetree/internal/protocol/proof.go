package protocol

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
)

// A proof is the signed data of an update, a recover or a deactivate. Its shape
// has been checked; its signature has not.
type proof struct {
	signingInput []byte
	signature    []byte
	key          *jsontree.Object

	deltaHash          string // Of an update or a recover.
	recoveryCommitment string // Of a recover.
	didSuffix          string // Of a deactivate.
	// anchorFrom and anchorUntil are the first and last height at which the operation may be anchored (§ Operation
	// Anchoring Time Ranges).
	anchorFrom, anchorUntil float64
}

// parseProof checks the shape of an operation's compact JWS (§ JSON Web Signatures).
func (r Rules) parseProof(kind OperationType, compact string) (*proof, error) {
	parts := strings.SplitN(compact, ".", 4)
	if len(parts) != 3 {
		return nil, errors.New("signedData is not a compact JWS")
	}
	header, err := decodeObject(parts[0], "alg", "kid")
	if err == nil {
		err = r.checkHeader(header)
	}
	if err != nil {
		return nil, fmt.Errorf("the JWS header: %w", err)
	}
	p := &proof{signingInput: []byte(compact[:len(parts[0])+1+len(parts[1])])}
	payload, err := decodeObject(parts[1], "updateKey", "recoveryKey", "deltaHash", "recoveryCommitment", "didSuffix",
		"anchorFrom", "anchorUntil", "anchorOrigin")
	if err == nil {
		err = r.readPayload(p, kind, payload)
	}
	if err != nil {
		return nil, fmt.Errorf("the JWS payload: %w", err)
	}
	if p.signature, err = decodeBase64URL(parts[2]); err != nil {
		return nil, fmt.Errorf("the JWS signature: %w", err)
	}
	return p, nil
}

func decodeObject(encoded string, names ...string) (*jsontree.Object, error) {
	text, err := decodeBase64URL(encoded)
	if err != nil {
		return nil, err
	}
	return pickFrom(text, names...)
}

func (r Rules) checkHeader(header *jsontree.Object) error {
	if alg, _ := header.Text("alg"); alg != "ES256K" {
		return errors.New("alg is not ES256K")
	}
	if _, isText := header.Text("kid"); header.Has("kid") && !isText {
		return errors.New("kid is not a string")
	}
	return header.Only(r.allowing([]string{"alg"}, "kid")...)
}

func (r Rules) readPayload(p *proof, kind OperationType, payload *jsontree.Object) (err error) {
	keyName, members, optional := "recoveryKey", []string{}, []string{"anchorFrom", "anchorUntil"}
	switch kind {
	case Update:
		keyName, members = "updateKey", []string{"deltaHash"}
		p.deltaHash, err = r.hashIn(payload, "deltaHash")
	case Recover:
		members, optional = []string{"deltaHash", "recoveryCommitment"}, append(optional, "anchorOrigin")
		if p.deltaHash, err = r.hashIn(payload, "deltaHash"); err == nil {
			p.recoveryCommitment, err = r.hashIn(payload, "recoveryCommitment")
		}
	case Deactivate:
		members = []string{"didSuffix"}
		var isText bool
		if p.didSuffix, isText = payload.Text("didSuffix"); !isText {
			err = errors.New("didSuffix is missing or not a string")
		}
	case Create:
		err = errors.New("a create is not signed")
	}
	if err != nil {
		return err
	}
	if err := payload.Only(r.allowing(append(members, keyName), optional...)...); err != nil {
		return err
	}
	if p.anchorFrom, err = heightIn(payload, "anchorFrom", math.Inf(-1)); err != nil {
		return err
	}
	if p.anchorUntil, err = heightIn(payload, "anchorUntil", math.Inf(1)); err != nil {
		return err
	}
	p.key = payload.Raw(keyName).Pick("kty", "crv", "x", "y", "nonce")
	if err := r.checkRevealedKey(p.key); err != nil {
		return fmt.Errorf("%s: %w", keyName, err)
	}
	return nil
}

func heightIn(payload *jsontree.Object, name string, ifAbsent float64) (float64, error) {
	if !payload.Has(name) {
		return ifAbsent, nil
	}
	number, ok := payload.Get(name).(jsontree.Number)
	if !ok {
		return 0, fmt.Errorf("%s is not a number", name)
	}
	return number.Float(), nil
}

// checkRevealedKey checks only the shape of the key and its nonce (§ JWK Nonce). A point that is not on the curve
// fails later as a bad signature, which invalidates one operation instead of the whole file.
func (r Rules) checkRevealedKey(key *jsontree.Object) error {
	x, _ := key.Text("x")
	y, _ := key.Text("y")
	if key.Get("kty") != "EC" || key.Get("crv") != "secp256k1" ||
		jsontree.UTF16Len(x) != coordinateLength || jsontree.UTF16Len(y) != coordinateLength {
		return fmt.Errorf("not a secp256k1 JWK with %d characters in each coordinate", coordinateLength)
	}
	if err := key.Only(r.allowing([]string{"kty", "crv", "x", "y"}, "nonce")...); err != nil {
		return err
	}
	if key.Has("nonce") {
		text, _ := key.Text("nonce")
		if nonce, err := decodeBase64URL(text); err != nil || r.NonceSize != 0 && len(nonce) != r.NonceSize {
			return fmt.Errorf("the nonce is not %d bytes in base64url", r.NonceSize)
		}
	}
	return nil
}

// verify checks the signature with the revealed key (§ Verifying).
func (r Rules) verify(p *proof) error {
	jwk := p.key.Clone()
	if !r.ExactKeys {
		for _, name := range []string{"x", "y"} {
			coordinate, _ := jwk.Text(name)
			jwk.Set(name, strings.NewReplacer("+", "-", "/", "_").Replace(coordinate))
		}
	}
	key, err := jose.Secp256k1Key(jwk)
	if err != nil {
		return err
	}
	return jose.VerifyES256K(key, p.signingInput, p.signature)
}
