package db

import (
	"context"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// Rules returns the rules of the protocol version that is in force at a height.
func (r Reader) Rules(_ context.Context, network protocol.Network, _ int64) (protocol.Rules, error) {
	if network == protocol.Sidetree {
		return protocol.SpecificationRules(), nil
	}
	return protocol.IONRules(), nil
}
