package sidetree

import (
	"strings"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/evidence"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// An identifier is a Sidetree DID taken apart.
type identifier struct {
	network evidence.SidetreeNetwork
	suffix  string
	// payload is empty for a short form.
	payload string
}

// parseIdentifier leaves the suffix unchecked, as ION does: one that no create
// hashes to is simply not found.
func parseIdentifier(id did.DID) (identifier, error) {
	parsed := identifier{network: evidence.SidetreeNetwork(id.Method())}
	if parsed.network != evidence.Sidetree && parsed.network != evidence.ION {
		return parsed, did.ErrMethodNotSupported.Withf("did:%.60s is not a Sidetree method", id.Method())
	}
	segments := strings.Split(id.ID(), ":")
	switch first := segments[0]; {
	case len(segments) == 1:
	case first == "mainnet":
		segments = segments[1:]
	case parsed.network == evidence.ION && (first == "test" || first == "testnet3"):
		parsed.network, segments = evidence.IONTest, segments[1:]
	}
	if len(segments) > 2 || segments[0] == "" {
		return parsed, did.ErrInvalidDID.Withf(
			"a did:%s is an optional known network, a suffix and an optional long-form payload", id.Method())
	}
	if parsed.suffix = segments[0]; len(segments) == 2 {
		parsed.payload = segments[1]
	}
	return parsed, nil
}

// canonical returns the short form, with the network in its usual spelling.
func (id identifier) canonical() string { return "did:" + string(id.network) + ":" + id.suffix }

func rulesOf(network evidence.SidetreeNetwork) protocol.Rules {
	if network == evidence.Sidetree {
		return protocol.Specification()
	}
	return protocol.ION()
}

// method returns a constant, which unlike a part of the DID is fit to be a metric's label.
func (id identifier) method() evidence.SidetreeNetwork {
	if id.network == evidence.Sidetree {
		return evidence.Sidetree
	}
	return evidence.ION
}
