package didresolver

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"

	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/jsonpatchparam"
	"github.com/didresolver/didresolver/sidetree"
)

// ErrConfig marks an error of [Open] that is the fault of a setting.
var ErrConfig = method.ErrConfig

// Config holds the settings of a [Resolver]. Its zero value works.
type Config struct {
	// DataDir is the folder of the store. The default is "didresolver" in the
	// user's data folder.
	DataDir string
	// DatabaseURL, if set, names a PostgreSQL database that takes the folder's place.
	DatabaseURL string
	// KeyDir is the folder of the private keys of DIDs that are made here. The default is "keys" in DataDir.
	KeyDir string

	// ION, IONTest and Sidetree say where did:ion, did:ion:test and did:sidetree get
	// their evidence. A Bitcoin node is read only while [Resolver.Follow] runs.
	ION, IONTest, Sidetree sidetree.Network
	// IPFS is needed beside a Bitcoin node.
	IPFS sidetree.IPFS
	// Writer anchors the operations that are submitted, while [Resolver.Follow] runs.
	Writer sidetree.Writer

	// FactomMainnetURL and FactomTestnetURL are the /v2 URLs of factomd nodes, with
	// user and password if they need them. Without one, only imported chains resolve.
	FactomMainnetURL, FactomTestnetURL string
	// FactomRootCAs, if set, are trusted for those nodes in place of the system's.
	FactomRootCAs *x509.CertPool
	// FactomCompat adds two rules beyond the specification: a key of priority 0 may
	// add its equals freely, and legacy IdentityChain identities resolve.
	FactomCompat bool
	// FactomFrozen says that the networks have stopped, as the public one has. Without
	// it a node whose newest block is over 2 hours old is behind.
	FactomFrozen bool
	// FactomECKeyFile names a file with the secret entry credit address, beginning with "Es",
	// that pays for the entries of a did:factom. It is read only when one is written.
	FactomECKeyFile string

	// PatchSigners says whose signedIetfJsonPatch is applied. The default is the
	// subject's and its controllers'.
	PatchSigners jsonpatchparam.Signers

	// Logger is told of trouble with nodes, and never of a DID. The default discards.
	Logger *slog.Logger
}

func (c Config) openStore(ctx context.Context, migrations []fs.FS) (*store.Store, error) {
	if c.DatabaseURL != "" {
		s, err := store.OpenPostgres(ctx, c.DatabaseURL, migrations...)
		if errors.Is(err, store.ErrDatabaseURL) {
			err = fmt.Errorf("%w: DIDRESOLVER_DATABASE_URL: %w", ErrConfig, err)
		}
		return s, err
	}
	dir, err := c.dataDir()
	if err != nil {
		return nil, err
	}
	return store.Open(ctx, dir, migrations...)
}

func (c Config) dataDir() (string, error) {
	if c.DataDir != "" {
		return c.DataDir, nil
	}
	base, err := userDataDir()
	if err != nil {
		return "", fmt.Errorf("no data folder is set, and the user has none: %w", err)
	}
	return filepath.Join(base, "didresolver"), nil
}

// keyDir is empty if there is no folder to put it in, which a resolver on PostgreSQL that writes nothing can bear.
func (c Config) keyDir() string {
	if dir, err := c.dataDir(); c.KeyDir == "" && err == nil {
		return filepath.Join(dir, "keys")
	}
	return c.KeyDir
}

func userDataDir() (string, error) {
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return dir, nil
	}
	switch runtime.GOOS {
	case "windows":
		return os.UserCacheDir() // That is %LocalAppData%, which does not roam.
	case "darwin":
		return os.UserConfigDir()
	default:
		home, err := os.UserHomeDir()
		return filepath.Join(home, ".local", "share"), err
	}
}
