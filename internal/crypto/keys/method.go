package keys

import (
	"encoding/pem"
	"errors"
	"fmt"
	"strings"

	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
)

const jwkMember = "publicKeyJwk"

// MaterialMembers returns the members of a verification method that can hold its key.
func MaterialMembers() []string {
	return []string{
		"publicKeyBase58", "publicKeyHex", "publicKeyBase64", "publicKeyMultibase", "publicKeyPem", jwkMember,
	}
}

// A Material is the member of a verification method that holds its key, as written.
type Material struct {
	Member string
	Value  any
}

// MaterialOf fails unless a method has exactly one such member, of the right JSON type.
func MaterialOf(method *jsontree.Object) (material Material, err error) {
	for _, name := range MaterialMembers() {
		value := method.Get(name)
		if value == nil {
			continue
		}
		if material.Member != "" {
			return Material{}, fmt.Errorf("the key has both %s and %s", material.Member, name)
		}
		_, fits := value.(string)
		if name == jwkMember {
			_, fits = value.(*jsontree.Object)
		}
		if !fits {
			return Material{}, fmt.Errorf("%s has the wrong JSON type", name)
		}
		material = Material{name, value}
	}
	if material.Member == "" {
		return Material{}, errors.New("the key has no public key material")
	}
	return material, nil
}

// KindOfType returns the kind that a verification method's type demands. It is
// empty for a type that fits any key, or that is unknown.
func KindOfType(methodType string) Kind {
	name := strings.ToLower(methodType)
	for _, family := range []struct {
		prefix string
		kind   Kind
	}{
		{"ed25519", Ed25519}, {"x25519", X25519}, {"rsa", RSA}, {"ecdsasecp256k1", Secp256k1}, {"secp256k1", Secp256k1},
		{"ecdsasecp256r1", P256}, {"p256", P256}, {"p384", P384}, {"p521", P521},
		{"bls12381g1", BLSG1}, {"bls12381g2", BLSG2},
	} {
		if strings.HasPrefix(name, family.prefix) {
			return family.kind
		}
	}
	return ""
}

// FromMethod reads the key of a verification method, which must fit its type.
func FromMethod(method *jsontree.Object) (Public, error) {
	material, err := MaterialOf(method)
	if err != nil {
		return Public{}, err
	}
	methodType, _ := method.Text("type")
	return material.Key(KindOfType(methodType))
}

// Key reads the material as a key of a kind. With no kind, the material has to
// say for itself what it is.
func (m Material) Key(kind Kind) (key Public, err error) {
	if jwk, ok := m.Value.(*jsontree.Object); ok {
		key, err = FromJWK(jwk)
	} else {
		key, err = m.decodeKey(kind)
	}
	if err == nil && kind != "" && key.kind != kind {
		return Public{}, fmt.Errorf("the type calls for a %s key, and this is a %s key", kind, key.kind)
	}
	return key, err
}

func (m Material) decodeKey(kind Kind) (Public, error) {
	data, err := m.decode()
	if err != nil {
		return Public{}, fmt.Errorf("%s is %w", m.Member, err)
	}
	bare, bareErr := New(kind, data)
	if bareErr == nil {
		return bare, nil
	}
	if key, err := fromMulticodec(data); err == nil {
		return key, nil
	}
	if key, err := fromDER(data); err == nil {
		return key, nil
	}
	if kind == "" {
		return Public{}, errors.New("neither the type nor the material says what kind of key this is")
	}
	return Public{}, bareErr
}

func (m Material) decode() ([]byte, error) {
	switch text, _ := m.Value.(string); m.Member {
	case "publicKeyBase58":
		return multiformat.DecodeBase58(text)
	case "publicKeyHex":
		return multiformat.DecodeHex(text)
	case "publicKeyBase64":
		return multiformat.DecodeBase64(text)
	case "publicKeyMultibase":
		return multiformat.DecodeMultibase(text)
	default:
		block, _ := pem.Decode([]byte(strings.TrimSpace(text)))
		if block == nil {
			return nil, errors.New("not PEM")
		}
		return block.Bytes, nil
	}
}

// Identity is the same for all spellings of one key, whatever type is claimed for it.
func (m Material) Identity() string {
	for _, kind := range []Kind{"", Secp256k1, P256, P384, P521} {
		if key, err := m.Key(kind); err == nil {
			return string(key.raw)
		}
	}
	if data, err := m.decode(); err == nil {
		return string(data)
	}
	return string(jsontree.Canonical(m.Value))
}
