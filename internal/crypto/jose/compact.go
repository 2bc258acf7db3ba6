package jose

import (
	"encoding/base64"
	"errors"
	"fmt"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
)

// A Signed is a JWS whose form has been checked, and whose signature has not.
type Signed struct {
	Algorithm Algorithm
	KeyID     string
	Payload   *jsontree.Object
	// SigningInput is the header and the payload as they were written.
	SigningInput, Signature []byte
}

// ParseCompact reads a JWS in compact form (RFC 7515, section 7.1) whose payload is a JSON object. It uses only
// alg and kid from the header, because a key that is embedded in a JWS proves nothing.
func ParseCompact(text string) (Signed, error) {
	parts := strings.Split(text, ".")
	if len(parts) != 3 {
		return Signed{}, fmt.Errorf("it has %d parts, where the compact form has 3", len(parts))
	}
	header, err := decodeObject("header", parts[0])
	if err != nil {
		return Signed{}, err
	}
	if header.Has("crit") {
		return Signed{}, errors.New("its header has crit, and no extension is supported")
	}
	algorithm, _ := header.Text("alg")
	signed := Signed{Algorithm: Algorithm(algorithm), SigningInput: []byte(parts[0] + "." + parts[1])}
	if err := signed.Algorithm.checkAccepted(); err != nil {
		return Signed{}, err
	}
	signed.KeyID, _ = header.Text("kid")
	if signed.Payload, err = decodeObject("payload", parts[1]); err != nil {
		return Signed{}, err
	}
	signed.Signature, err = decodePart("signature", parts[2])
	return signed, err
}

func decodePart(name, text string) ([]byte, error) {
	// Even the strict decoder skips line ends.
	data, err := base64.RawURLEncoding.Strict().DecodeString(text)
	if err != nil || strings.ContainsAny(text, "\r\n") {
		return nil, fmt.Errorf("its %s is not unpadded base64url", name)
	}
	return data, nil
}

func decodeObject(name, text string) (*jsontree.Object, error) {
	data, err := decodePart(name, text)
	if err != nil {
		return nil, err
	}
	object, err := jsontree.Strict.ParseObject(data)
	if err != nil {
		return nil, fmt.Errorf("its %s is %w", name, err)
	}
	return object, nil
}

// SignCompact returns a JWS in compact form.
func (k PrivateKey) SignCompact(keyID string, payload *jsontree.Object) (string, error) {
	encode := base64.RawURLEncoding.EncodeToString
	header := jsontree.NewObject().Set("alg", string(k.Algorithm)).Set("kid", keyID)
	input := encode(jsontree.Encode(header)) + "." + encode(jsontree.Encode(payload))
	signature, err := k.Sign([]byte(input))
	if err != nil {
		return "", err
	}
	return input + "." + encode(signature), nil
}
