package sidetree

import (
	"crypto/sha256"
	"encoding/base64"
	"strings"

	"github.com/multiformats/go-multihash"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/sidetree/internal/document"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// suffixLength is the length of a SHA-256 multihash in unpadded base64url.
const suffixLength = 46

// An identifier holds the parts of a Sidetree DID (§ DID URI Composition, § Long-Form DID URIs).
type identifier struct {
	network protocol.Network
	suffix  string
	// payload is empty for a short form.
	payload string
}

func parseIdentifier(id did.DID) (identifier, error) {
	parsed := identifier{network: protocol.Network(id.Method())}
	if parsed.network != protocol.Sidetree && parsed.network != protocol.ION {
		return parsed, did.ErrMethodNotSupported.Withf("did:%.60s is not a Sidetree method", id.Method())
	}
	segments := strings.Split(id.ID(), ":")
	switch first := segments[0]; {
	case len(segments) == 1:
	case first == "mainnet":
		segments = segments[1:]
	case parsed.network == protocol.ION && (first == "test" || first == "testnet3"):
		parsed.network, segments = protocol.IONTest, segments[1:]
	}
	if len(segments) > 2 || segments[0] == "" {
		return parsed, did.ErrInvalidDID.Withf(
			"a did:%s is an optional known network, a suffix and an optional long-form payload", id.Method())
	}
	if parsed.suffix = segments[0]; len(segments) == 2 {
		parsed.payload = segments[1]
	}
	return parsed, checkSuffix(parsed.suffix)
}

// parseNetwork reads what stands between "did:" and a suffix, in any spelling.
func parseNetwork(name string) (protocol.Network, error) {
	switch name {
	case "sidetree", "sidetree:mainnet":
		return protocol.Sidetree, nil
	case "ion", "ion:mainnet":
		return protocol.ION, nil
	case "ion:test", "ion:testnet3":
		return protocol.IONTest, nil
	default:
		return "", did.ErrInvalidOptions.Withf("the network %.60q is not sidetree, ion or ion:test", name)
	}
}

// checkSuffix rejects a suffix that cannot be the hash of any suffix data (§ DID URI Composition). This departs
// from the reference implementation, which answers "not found" and so makes a truncated or mistyped DID look like
// one that was never published.
func checkSuffix(suffix string) error {
	if i := strings.IndexAny(suffix, ".%="); i >= 0 {
		return did.ErrInvalidDID.Withf("the suffix has %q at position %d, which is not base64url", suffix[i:i+1], i+1)
	}
	if len(suffix) != suffixLength {
		return did.ErrInvalidDID.Withf("the suffix %.60q has %d characters, but a SHA-256 multihash has %d",
			suffix, len(suffix), suffixLength)
	}
	var hash [2 + sha256.Size]byte
	_, err := base64.RawURLEncoding.Strict().Decode(hash[:], []byte(suffix))
	if err != nil || hash[0] != multihash.SHA2_256 || hash[1] != sha256.Size {
		return did.ErrInvalidDID.Withf("the suffix %q is not a SHA-256 multihash in base64url", suffix)
	}
	return nil
}

// Canonical implements [drivers.Canonicalizer]. It gives the short form.
func (*Driver) Canonical(id did.DID) did.DID { return spellings{}.Canonical(id) }

// spellings knows that a DID's long and short forms are one DID, with or without the name of the default network.
type spellings struct{}

func (spellings) Canonical(asked did.DID) did.DID {
	id, err := parseIdentifier(asked)
	if err != nil {
		return asked
	}
	return id.shortForm()
}

func (id identifier) longForm() did.DID {
	long, _ := did.Parse(id.canonical() + ":" + id.payload) // It is made of the parts of a valid DID.
	return long
}

func (id identifier) shortForm() did.DID {
	short, _ := did.Parse(id.canonical()) // It is made of the parts of a valid DID.
	return short
}

// emptyDocument returns the state from which the DID's creates and recovers start.
func (id identifier) emptyDocument() document.State {
	return document.Empty(id.canonical(), spellings{})
}

// canonical returns the short form, with the network in its usual spelling.
func (id identifier) canonical() string { return "did:" + string(id.network) + ":" + id.suffix }

// short returns the DID without its payload, and keeps nothing of the request in memory.
func (id identifier) short() identifier {
	return identifier{network: protocol.Network(strings.Clone(string(id.network))), suffix: strings.Clone(id.suffix)}
}

// rulesOf has the default limits, which do for operations that are indexed. All else asks the store for its rules.
func rulesOf(network protocol.Network) protocol.Rules { return protocol.RulesOf(network) }

// method returns the DID method as a constant, which is safe to use as a metric's label.
func (id identifier) method() protocol.Network {
	if id.network == protocol.Sidetree {
		return protocol.Sidetree
	}
	return protocol.ION
}
