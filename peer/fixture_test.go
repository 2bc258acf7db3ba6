package peer_test

import (
	"cmp"
	"context"
	"encoding/json"
	"iter"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/method/evidence"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer"
	"github.com/didresolver/didresolver/peer/internal/db"
	"github.com/didresolver/didresolver/peer/internal/rules"
)

// memory is a store for the log of one DID.
type memory struct {
	log       map[evidence.Hash]rules.LogEntry
	head      db.Head
	longForms map[string]string
	batches   int64
	failure   error
}

func newMemory() *memory {
	return &memory{log: map[evidence.Hash]rules.LogEntry{}, longForms: map[string]string{}}
}

func (m *memory) Head(context.Context, string) (db.Head, error) { return m.head, m.failure }

func (m *memory) PutHead(_ context.Context, _ string, _ db.Head, totals rules.Totals) (db.Head, error) {
	m.head = db.Head{Totals: totals, Fingerprint: m.batches}
	return m.head, nil
}

func (m *memory) each(isAdmitted bool, visit func(rules.LogEntry) error) (err error) {
	for _, entry := range slices.SortedFunc(maps.Values(m.log), func(a, b rules.LogEntry) int { return cmp.Compare(a.Ordinal, b.Ordinal) }) {
		if err == nil && isAdmitted == (entry.Status == rules.Admitted) {
			err = visit(entry)
		}
	}
	return err
}

func (m *memory) EachAdmitted(_ context.Context, _ string, _ db.Head, visit func(rules.LogEntry) error) error {
	return m.each(true, visit)
}

func (m *memory) EachPending(_ context.Context, _ string, _ db.Head, visit func(rules.LogEntry) error) error {
	return m.each(false, visit)
}

func (m *memory) Delta(_ context.Context, _ string, hash evidence.Hash) (rules.LogEntry, error) {
	return m.log[hash], nil
}

// It keeps no checkpoints, so every answer is from scratch.
func (*memory) Checkpoint(context.Context, string, string) ([]byte, error)  { return nil, nil }
func (*memory) PutCheckpoint(context.Context, string, string, []byte) error { return nil }
func (*memory) DeleteCheckpoint(context.Context, string, string) error      { return nil }

func (m *memory) NextBatch(context.Context) (int64, error) {
	m.batches++
	return m.batches, nil
}

func (m *memory) WriteLog(_ context.Context, _ string, put iter.Seq[rules.LogEntry], drop []evidence.Hash) error {
	for entry := range put {
		m.log[entry.Hash] = entry
	}
	for _, hash := range drop {
		delete(m.log, hash)
	}
	return nil
}

func (m *memory) AddPeerLongForm(_ context.Context, short, long string) (bool, error) {
	_, known := m.longForms[short]
	m.longForms[short] = long
	return !known, nil
}

func (m *memory) LongForm(_ context.Context, short string) (did.DID, bool, error) {
	long, err := did.Parse(m.longForms[short])
	return long, err == nil, m.failure
}

func (m *memory) resolve(t *testing.T, text string) (did.Result, error) {
	t.Helper()
	id, err := did.Parse(text)
	if err != nil {
		return did.Result{}, err
	}
	return peer.NewDriver(m).Resolve(t.Context(), id, drivers.Options{})
}

// A replica is what one resolver knows of one DID.
type replica struct {
	*memory
	t  *testing.T
	id did.DID
}

func emptyReplica(t *testing.T, genesis pt.Delta) replica {
	return replica{newMemory(), t, genesis.DID()}
}

// create admits a genesis that its first key has signed.
func create(t *testing.T, first pt.Key, rest ...pt.Part) replica {
	t.Helper()
	genesis := pt.Change(append([]pt.Part{first}, rest...)...).By(first)
	r := emptyReplica(t, genesis)
	r.expect(peer.Admitted, "", genesis)
	return r
}

func key(id string, roles ...string) pt.Key { return pt.NewKey("test", id, roles...) }

func service(id string) pt.Delta { return pt.Change(pt.Service(id, "https://example.com")) }

func deletion(id string) pt.Delta { return pt.Change(pt.Delete(id)) }

func (r replica) submit(deltas ...pt.Delta) []peer.Verdict {
	r.t.Helper()
	return r.submitJSON(pt.Batch(deltas...))
}

func (r replica) submitJSON(batch []json.RawMessage) []peer.Verdict {
	r.t.Helper()
	verdicts, err := peer.Submit(r.t.Context(), r.memory, r.id, batch)
	if err != nil || len(verdicts) != len(batch) {
		r.t.Fatalf("got %d verdicts on %d deltas, %v", len(verdicts), len(batch), err)
	}
	return verdicts
}

// expect submits one batch, all of which is to have an outcome and a part of a reason.
func (r replica) expect(outcome peer.Outcome, reason string, deltas ...pt.Delta) {
	r.t.Helper()
	verdicts := r.submit(deltas...)
	for i, delta := range deltas {
		if got := verdicts[i]; got.Outcome != outcome || !strings.Contains(got.Reason, reason) || (got.Reason == "") != (outcome == peer.Admitted) {
			r.t.Errorf("%.300s\nis %s (%s), want %s (%s)", delta.Fragment, got.Outcome, got.Reason, outcome, reason)
		}
	}
}

func (r replica) ask(options drivers.Options) (did.Result, error) {
	return peer.NewDriver(r.memory).Resolve(r.t.Context(), r.id, options)
}

func (r replica) version(options drivers.Options) did.Result {
	r.t.Helper()
	result, err := r.ask(options)
	if err != nil {
		r.t.Fatal(err)
	}
	return result
}

func (r replica) document() string {
	r.t.Helper()
	return string(r.version(drivers.Options{}).Document)
}

func (r replica) export() []json.RawMessage {
	r.t.Helper()
	deltas, err := peer.AdmittedDeltas(r.t.Context(), r.memory, r.id)
	if err != nil {
		r.t.Fatal(err)
	}
	return deltas
}

// expectItems takes the ids of the live keys and services, in the document's order.
func (r replica) expectItems(want string) {
	r.t.Helper()
	if got := itemsOf(r.t, r.version(drivers.Options{})); got != want {
		r.t.Errorf("the document holds %q, want %q", got, want)
	}
}

func itemsOf(t *testing.T, result did.Result) string {
	t.Helper()
	var document struct{ VerificationMethod, Service []struct{ ID string } }
	if err := json.Unmarshal(result.Document, &document); err != nil {
		t.Fatal(err)
	}
	var ids []string
	for _, item := range slices.Concat(document.VerificationMethod, document.Service) {
		ids = append(ids, strings.TrimPrefix(item.ID, "#"))
	}
	return strings.Join(ids, " ")
}

func expectJSON(t *testing.T, got []byte, want string) {
	t.Helper()
	gotValue, gotErr := jsontree.Strict.Parse(got)
	wantValue, wantErr := jsontree.Strict.Parse([]byte(want))
	if gotErr != nil || wantErr != nil || !jsontree.Equal(gotValue, wantValue) {
		t.Errorf("got  %s, %v\nwant %s, %v", got, gotErr, want, wantErr)
	}
}
