package soak

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/bitcointest"
)

const (
	genesis  = 150
	fee      = 1000
	subjects = 4
)

// A document is all that the model knows of a DID. Each operation adds a service whose name no other has.
type document struct {
	exists, isDeactivated bool
	services              []string
}

func (d document) equals(other document) bool {
	return d.exists == other.exists && d.isDeactivated == other.isDeactivated && slices.Equal(d.services, other.services)
}

// precedes is true if d may be what is left of whole when files are missing.
func (d document) precedes(whole document) bool {
	if d.isDeactivated || !whole.exists {
		return d.equals(whole)
	}
	return whole.isDeactivated ||
		len(d.services) <= len(whole.services) && slices.Equal(d.services, whole.services[:len(d.services)])
}

// A tip is a chain that the Bitcoin node has had as its best.
type tip struct {
	// documents has the state after each block, from the genesis height on.
	documents [][subjects]document
	// replacedAt is zero for the last one.
	replacedAt time.Time
}

func (t tip) height() int64 { return genesis + int64(len(t.documents)) - 1 }

// A model writes a chain, and knows what follows from it without using the code under test.
type model struct {
	random *rand.Rand
	chain  *bitcointest.Chain
	// Each tip is higher than the one before, so a height names one.
	tips       []tip
	operations int
}

func newModel(seed uint64) *model {
	return &model{
		random: rand.New(rand.NewPCG(seed, 1)), chain: bitcointest.NewChain(genesis),
		tips: []tip{{documents: make([][subjects]document, 1)}},
	}
}

func (m *model) best() tip { return m.tips[len(m.tips)-1] }

func key(subject int, name any) st.Key { return st.NewKey(fmt.Sprint(subject, " ", name)) }

func create(subject int) st.Operation {
	return st.Create(key(subject, "recovery"), key(subject, 1), st.AddService("first"))
}

// advance replaces up to depth blocks by a longer branch, and returns the files that it names.
func (m *model) advance(depth int) (files []st.Stored) {
	documents := slices.Clone(m.best().documents)
	depth = min(depth, len(documents)-1)
	documents, m.chain = documents[:len(documents)-depth], m.chain.Fork(m.chain.Height()-int64(depth))
	for range depth + 1 {
		state := documents[len(documents)-1]
		var operations []st.Operation
		for subject := range state {
			if !state[subject].isDeactivated && m.random.IntN(3) > 0 {
				operations = append(operations, m.change(subject, &state[subject]))
			}
		}
		if len(operations) > 0 {
			batch := st.Batch{Operations: operations}.Write()
			m.chain.Anchor("writer", fee, "ion:"+batch.Anchor.AnchorString)
			for _, kind := range st.Files() {
				if file, ok := batch.Files[kind]; ok {
					files = append(files, file)
				}
			}
		}
		m.chain.Mine(1)
		documents = append(documents, state)
	}
	m.tips = append(m.tips, tip{documents: documents})
	return files
}

func (m *model) change(subject int, d *document) st.Operation {
	m.operations++
	switch count, name := len(d.services), fmt.Sprint("service", m.operations); {
	case !d.exists:
		*d = document{exists: true, services: []string{"first"}}
		return create(subject)
	case m.random.IntN(12) == 0:
		*d = document{exists: true, isDeactivated: true}
		return st.Deactivate(create(subject).Suffix, key(subject, "recovery"))
	default:
		d.services = append(slices.Clone(d.services), name)
		return st.Update(create(subject).Suffix, key(subject, count), key(subject, count+1), st.AddService(name))
	}
}

// A claim is an answer that says it is synced. "Not found" is one, and has no height.
type claim struct {
	document
	subject    int
	height     int64
	lacksFiles bool
}

// allows is true if the claim's height is that of a tip which the node still had at a time, and its document is
// that of this tip or of a later one, at that height or above. Blocks may come between the look at the tip and
// the answer. A claim that owns up to missing files may lack operations, but can have no others.
func (m *model) allows(c claim, since time.Time) bool {
	for i, seen := range m.tips {
		if c.exists && seen.height() != c.height || !seen.replacedAt.IsZero() && seen.replacedAt.Before(since) {
			continue
		}
		for _, later := range m.tips[i:] {
			for _, state := range later.documents[seen.height()-genesis:] {
				if c.equals(state[c.subject]) || c.lacksFiles && c.precedes(state[c.subject]) {
					return true
				}
			}
		}
	}
	return false
}
