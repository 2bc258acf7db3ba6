package factom

import (
	"bytes"
	"compress/flate"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/maypok86/otter/v2"

	"github.com/didresolver/didresolver/factom/internal/db"
	"github.com/didresolver/didresolver/factom/internal/wire"
	"github.com/didresolver/didresolver/internal/method/checkpoint"
	"github.com/didresolver/didresolver/internal/store"
)

const (
	// rulesVersion is raised whenever the same entries would give other checkpoints.
	rulesVersion = 1
	// recentSize bounds the checkpoints that are kept in memory, and batchSize those of one write, in bytes.
	recentSize = 16 << 20
	batchSize  = 1 << 20
	// maxCheckpointSize bounds what a checkpoint may unpack to.
	maxCheckpointSize = 64 << 20
	tallySize         = 24
)

// A long chain has two checkpoints of its own, and up to three for each segment, whose number ends their names.
const (
	tipName     = "tip"   // The newest [rules.State].
	indexName   = "index" // The [index].
	changesName = "changes/"
	marksName   = "marks/"
	eventsName  = "events/"
)

var errNoCheckpoint = errors.New("a checkpoint is missing")

// checkpoints keeps what replays have found. Each begins with the tally of the entries that it stands for, so
// none ever has to be deleted: one that is out of date reads as missing, and is then replaced.
type checkpoints struct {
	chains db.Chains
	table  checkpoint.Table
	// recent serves while a write is waiting, and where the store cannot be written.
	recent *otter.Cache[checkpointKey, []byte]
	// packers holds *flate.Writer, each of which takes about a megabyte.
	packers sync.Pool
}

type checkpointKey struct {
	chain wire.Chain
	name  string
}

func newCheckpoints(chains db.Chains, compat bool) *checkpoints {
	version := int64(2 * rulesVersion)
	if compat {
		version++
	}
	recent := otter.Options[checkpointKey, []byte]{
		MaximumWeight: recentSize,
		Weigher:       func(_ checkpointKey, data []byte) uint32 { return weight(256 + cap(data)) },
	}
	return &checkpoints{chains: chains, table: db.Checkpoints(version), recent: otter.Must(&recent)}
}

// get decodes a checkpoint that stands for a tally, or for any if that is nil.
func (c *checkpoints) get(ctx context.Context, chain wire.Chain, name string, tally *db.Tally, into any) (err error) {
	fits := func(data []byte) bool { return data != nil && (tally == nil || standsFor(data, *tally)) }
	data, _ := c.recent.GetIfPresent(checkpointKey{chain, name})
	if !fits(data) {
		if data, err = c.table.Get(ctx, c.chains.Store.Reader(), canonicalID(chain), name); err != nil {
			return err
		}
	}
	if !fits(data) || decodeCheckpoint(name, data, into) != nil {
		return errNoCheckpoint
	}
	return nil
}

func encodeTally(t db.Tally) (data []byte) {
	data, _ = binary.Append(nil, binary.BigEndian, []int64{t.Count, t.Sum, int64(t.Last)}) // Integers always fit.
	return data
}

func standsFor(data []byte, tally db.Tally) bool { return bytes.HasPrefix(data, encodeTally(tally)) }

// encode compresses events, so that those of spam take less space than the spam.
func (c *checkpoints) encode(name string, tally db.Tally, value any) ([]byte, error) {
	data := bytes.NewBuffer(encodeTally(tally))
	if !strings.HasPrefix(name, eventsName) {
		err := json.MarshalWrite(data, value)
		return data.Bytes(), err
	}
	packer, ok := c.packers.Get().(*flate.Writer)
	if !ok {
		packer, _ = flate.NewWriter(nil, flate.BestSpeed) // Only an unknown level fails.
	}
	defer c.packers.Put(packer)
	packer.Reset(data)
	err := errors.Join(json.MarshalWrite(packer, value), packer.Close())
	return data.Bytes(), err
}

// checkpointJSON returns what follows the tally.
func checkpointJSON(name string, data []byte) ([]byte, error) {
	data = data[min(tallySize, len(data)):]
	if !strings.HasPrefix(name, eventsName) {
		return data, nil
	}
	return io.ReadAll(io.LimitReader(flate.NewReader(bytes.NewReader(data)), maxCheckpointSize))
}

func decodeCheckpoint(name string, data []byte, into any) error {
	text, err := checkpointJSON(name, data)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, into)
}

// A saver writes the checkpoints of one chain behind the answer, several to a transaction.
type saver struct {
	*checkpoints
	chain      wire.Chain
	insertions int64
	batch      map[string][]byte
	size       int
}

func (s *saver) save(name string, tally db.Tally, value any) {
	data, err := s.encode(name, tally, value)
	if err != nil {
		return // It only saves later work.
	}
	s.recent.Set(checkpointKey{s.chain, name}, data)
	if s.batch == nil {
		s.batch = map[string][]byte{}
	}
	if s.batch[name], s.size = data, s.size+len(data); s.size >= batchSize {
		s.flush()
	}
}

func (s *saver) flush() {
	batch, size := s.batch, s.size
	if s.batch, s.size = nil, 0; size == 0 {
		return
	}
	s.chains.Store.WriteBehind(size, func(ctx context.Context, tx *store.Tx) error {
		// Entries that have arrived at the end leave those before them as they were.
		state, err := db.ReadState(ctx, tx.Statements, s.chain)
		if err != nil || state.Insertions != s.insertions {
			return err
		}
		for name, data := range batch {
			if err := s.table.Put(ctx, tx, canonicalID(s.chain), name, data); err != nil {
				return err
			}
		}
		return nil
	})
}
