package didresolver

import (
	"context"

	"github.com/didresolver/didresolver/sidetree"
)

// Wallet describes the key with which the [Config]'s Writer pays for anchors on Bitcoin. It asks no node. Without
// such a writer it fails with [ErrConfig].
func (r *Resolver) Wallet(ctx context.Context) (sidetree.Wallet, error) {
	return sidetree.ReadWallet(ctx, r.methods)
}

// SearchWalletFrom has [Resolver.Follow], in this process or another, search the blocks from a height on for the
// coins of that key. It is for money that was sent more than 2,016 blocks before the key was first used.
func (r *Resolver) SearchWalletFrom(ctx context.Context, height int64) error {
	return sidetree.SearchWallet(ctx, r.methods, height)
}
