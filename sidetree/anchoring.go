package sidetree

import (
	"context"
	"fmt"
	"time"

	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func (p *plugin) newBitcoinAnchorer(_ context.Context, network protocol.Network, _ time.Duration) (anchorer, error) {
	return nil, fmt.Errorf("%w: DIDRESOLVER_WRITER: did:%s cannot be anchored on Bitcoin", method.ErrConfig, network)
}
