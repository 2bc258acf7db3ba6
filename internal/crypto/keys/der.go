package keys

import (
	"crypto/x509/pkix"
	"encoding/asn1"
	"errors"
)

// fromDER reads a SubjectPublicKeyInfo (RFC 5280, section 4.1) or a PKCS #1 key. Package x509 is not enough,
// because it does not know secp256k1.
func fromDER(der []byte) (Public, error) {
	var info struct {
		Algorithm pkix.AlgorithmIdentifier
		Key       asn1.BitString
	}
	if rest, err := asn1.Unmarshal(der, &info); err != nil || len(rest) > 0 {
		return New(RSA, der)
	}
	const ellipticCurve = "1.2.840.10045.2.1"
	algorithm := info.Algorithm.Algorithm
	if algorithm.String() == ellipticCurve {
		if _, err := asn1.Unmarshal(info.Algorithm.Parameters.FullBytes, &algorithm); err != nil {
			return Public{}, errors.New("the key's curve is not named")
		}
	}
	kind, known := map[string]Kind{
		"1.2.840.113549.1.1.1": RSA, "1.3.101.112": Ed25519, "1.3.101.110": X25519, "1.3.132.0.10": Secp256k1,
		"1.2.840.10045.3.1.7": P256, "1.3.132.0.34": P384, "1.3.132.0.35": P521,
	}[algorithm.String()]
	if !known {
		return Public{}, errors.New("the key's algorithm is unknown")
	}
	return New(kind, info.Key.RightAlign())
}
