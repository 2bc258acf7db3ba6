package sidetree

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/didresolver/didresolver/internal/codec/textfile"
	"github.com/didresolver/didresolver/internal/method"
	"github.com/didresolver/didresolver/internal/store"
	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

// A protocolFile holds the protocol versions that the settings give did:sidetree. It is nil if they give none, and
// the stored ones then hold.
type protocolFile struct{ schedule protocol.Schedule }

func (c Config) readProtocolFile() (*protocolFile, error) {
	for _, name := range []protocol.Network{protocol.ION, protocol.IONTest} {
		if c.Networks[name].ProtocolFile != "" {
			return nil, fmt.Errorf("did:%s takes no ProtocolFile, since its parameters are ION's consensus", name)
		}
	}
	path := c.Networks[protocol.Sidetree].ProtocolFile
	if path == "" {
		return nil, nil //nolint:nilnil // The setting is optional.
	}
	file, err := os.Open(path) //nolint:gosec // The user names the file.
	if err != nil {
		return nil, badProtocolFile(err)
	}
	defer func() { _ = file.Close() }() // It was only read.
	var schedule protocol.Schedule
	text, err := textfile.ReadAll(file, protocol.MaxScheduleSize)
	if err == nil {
		schedule, err = protocol.ParseSchedule(text)
	}
	if err != nil {
		return nil, badProtocolFile(fmt.Errorf("%s: %w", path, err))
	}
	return &protocolFile{schedule}, nil
}

func badProtocolFile(cause error) error {
	return fmt.Errorf("%s: %w", variable(protocol.Sidetree, "PROTOCOL_FILE"), cause)
}

// storeIfChanged compares without the write lock, so that a resolver can open while an import holds that lock, and
// on a read-only disk.
func (f *protocolFile) storeIfChanged(ctx context.Context, s *db.Store) error {
	if f == nil {
		return nil
	}
	if stored, err := s.Schedule(ctx, protocol.Sidetree); err == nil && slices.Equal(stored, f.schedule) {
		return nil
	}
	err := s.Write(ctx, func(tx *db.Tx) error { return f.store(ctx, tx) })
	if errors.Is(err, store.ErrContradiction) {
		return fmt.Errorf("%w: %w; start a new version above that height, or use a new store", method.ErrConfig, err)
	}
	return err
}

func (f *protocolFile) store(ctx context.Context, tx *db.Tx) error {
	if f == nil {
		return nil
	}
	if err := tx.SetSchedule(ctx, f.schedule); err != nil {
		return badProtocolFile(err)
	}
	return nil
}
