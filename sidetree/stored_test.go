package sidetree_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/protocoltest"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	"github.com/didresolver/didresolver/internal/store"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/internal/testkit/storetest"
	"github.com/didresolver/didresolver/sidetree"
)

// life returns one DID's operations. Each but the last adds a service named after it.
func life() (create, update, recovery, deactivate st.Operation) {
	key := st.NewKey
	create = st.Create(key("r1"), key("u1"), st.AddService("create"))
	return create,
		st.Update(create.Suffix, key("u1"), key("u2"), st.AddService("update")),
		st.Recover(create.Suffix, key("r1"), key("r2"), key("u3"), st.AddService("recover")),
		st.Deactivate(create.Suffix, key("r2"))
}

// anchored puts the operations at the heights 10, 20, 30 and so on.
func anchored(network protocol.Network, operations ...st.Operation) (batches []st.Written) {
	for i, op := range operations {
		batches = append(batches, st.NewBatch(string(network), int64(10*(i+1)), op).Write())
	}
	return batches
}

func storeOf(t *testing.T, batches ...st.Written) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), t.TempDir(), storetest.Migrations()...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = s.Close() })
	err = db.New(s).Write(t.Context(), func(tx *db.Tx) (failures error) {
		for _, batch := range batches {
			_, err := tx.AddAnchor(t.Context(), protocoltest.Anchor(batch.Anchor))
			failures = errors.Join(failures, err)
			for _, file := range batch.Files {
				_, err := tx.AddFile(t.Context(), protocoltest.File(file))
				failures = errors.Join(failures, err)
			}
		}
		return errors.Join(failures, tx.Index(t.Context(), sidetree.Indexer(), func(protocol.Batch) {}))
	})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// resolve also returns the ids of the services, and checks that the id is the one asked for.
func resolve(t *testing.T, s *store.Store, asked string, options drivers.Options) (result did.Result, services string, err error) {
	t.Helper()
	id, err := did.Parse(asked)
	if err != nil {
		t.Fatal(err)
	}
	driver, err := sidetree.NewDriver(s, sidetree.Config{})
	if err != nil {
		t.Fatal(err)
	}
	if result, err = driver.Resolve(t.Context(), id, options); err != nil {
		return result, "", err
	}
	var document struct {
		ID      string
		Service []struct{ ID string }
	}
	if err := json.Unmarshal(result.Document, &document); err != nil || document.ID != asked {
		t.Errorf("the document of %s is %s, %v", asked, result.Document, err)
	}
	var ids strings.Builder
	for _, service := range document.Service {
		ids.WriteString(service.ID)
	}
	return result, ids.String(), nil
}

func asOf(height int64, offset time.Duration) drivers.Options {
	return drivers.Options{VersionTime: new(st.BlockTime(height).Add(offset))}
}

func TestVersions(t *testing.T) {
	create, update, recovery, deactivate := life()
	id, s := create.DID(st.ION), storeOf(t, anchored(protocol.ION, create, update, recovery, deactivate)...)
	for _, test := range []struct {
		options      drivers.Options
		services     string
		height, next int64
	}{
		{drivers.Options{}, "", 40, 0},
		{drivers.Options{VersionID: "10000000"}, "#create", 10, 20},
		{drivers.Options{VersionID: "20000000"}, "#create#update", 20, 30},
		{drivers.Options{VersionID: "30000000"}, "#recover", 30, 40},
		{drivers.Options{VersionID: "40000000"}, "", 40, 0},
		{asOf(10, 0), "#create", 10, 20},
		{asOf(20, -time.Second), "#create", 10, 20},
		{asOf(20, 0), "#create#update", 20, 30},
		{asOf(99, 0), "", 40, 0},
	} {
		want := did.Metadata{Created: st.BlockTime(10), VersionID: fmt.Sprint(test.height, "000000"), CanonicalID: id, Deactivated: true}
		if test.height > 10 {
			want.Updated = st.BlockTime(test.height)
		}
		if test.next > 0 {
			want.NextUpdate, want.NextVersionID = st.BlockTime(test.next), fmt.Sprint(test.next, "000000")
		}
		got, services, err := resolve(t, s, id, test.options)
		if got.Metadata.Method = nil; err != nil || services != test.services || !reflect.DeepEqual(got.Metadata, want) {
			t.Errorf("%+v:\n got %q, %+v, %v\nwant %q, %+v", test.options, services, got.Metadata, err, test.services, want)
		}
	}
}

func TestVersionTimeNeedsEveryEarlierVersion(t *testing.T) {
	create, update, recovery, _ := life()
	batches := anchored(protocol.ION, create, update, recovery)
	batches[2].Anchor.Time = st.BlockTime(15)
	if _, services, err := resolve(t, storeOf(t, batches...), create.DID(st.ION), asOf(17, 0)); err != nil || services != "#create" {
		t.Errorf("got %q, %v", services, err)
	}
}

func TestFormsOfADID(t *testing.T) {
	create, update, _, _ := life()
	s := storeOf(t, append(anchored(protocol.ION, create, update), anchored(protocol.IONTest, create)...)...)
	ion, testnet, unpublished := create.DID(st.ION), create.DID(st.IONTest), create.DID(st.Sidetree)
	payload := ":" + create.Payload()
	dotted := drivers.Options{InitialState: st.Encode(st.Canonical(create.SuffixData)) + "." + st.Encode(st.Canonical(create.Delta))}
	for _, test := range []struct {
		name, asked                     string
		options                         drivers.Options
		services, canonical, equivalent string
		source                          did.Source
	}{
		{"short", ion, drivers.Options{}, "#create#update", ion, "", did.SourceStore},
		{"mainnet", "did:ion:mainnet:" + create.Suffix, drivers.Options{}, "#create#update", ion, "", did.SourceStore},
		{"test", testnet, drivers.Options{}, "#create", testnet, "", did.SourceStore},
		{"testnet3, long", "did:ion:testnet3:" + create.Suffix + payload, drivers.Options{}, "#create", testnet, testnet, did.SourceStore},
		{"long", ion + payload, drivers.Options{}, "#create#update", ion, ion, did.SourceStore},
		{"long, before it was published", ion + payload, asOf(9, 0), "#create", "", ion, did.SourceStore},
		{"long, unpublished", unpublished + payload, drivers.Options{}, "#create", "", unpublished, did.SourceIdentifier},
		{"initial state", ion, dotted, "#create#update", ion, "", did.SourceStore},
		{"initial state, unpublished", unpublished, dotted, "#create", "", "", did.SourceIdentifier},
	} {
		t.Run(test.name, func(t *testing.T) {
			got, services, err := resolve(t, s, test.asked, test.options)
			if err != nil || services != test.services || got.Evidence != (did.Evidence{Source: test.source}) {
				t.Fatalf("got %q, %+v, %v", services, got.Evidence, err)
			}
			m, published := got.Metadata, test.canonical != ""
			if m.CanonicalID != test.canonical || strings.Join(m.EquivalentID, " ") != test.equivalent ||
				m.Created.IsZero() == published || (m.VersionID != "") != published || m.Deactivated {
				t.Errorf("the metadata is %+v", m)
			}
			if want := fmt.Sprintf(`"published":%t`, published); !strings.Contains(string(m.Method), want) {
				t.Errorf("the method's metadata is %s", m.Method)
			}
		})
	}
}

func TestCommitmentsAreThoseOfTheVersion(t *testing.T) {
	create, update, recovery, deactivate := life()
	s := storeOf(t, anchored(protocol.ION, create, update, recovery, deactivate)...)
	committedTo := func(recovery, update string) string {
		return fmt.Sprintf(`{"published":true,"recoveryCommitment":%q,"updateCommitment":%q}`,
			st.NewKey(recovery).Commitment(), st.NewKey(update).Commitment())
	}
	for height, want := range map[int64]string{
		10: committedTo("r1", "u1"), 20: committedTo("r1", "u2"), 30: committedTo("r2", "u3"), 40: `{"published":true}`,
	} {
		if got, _, err := resolve(t, s, create.DID(st.ION), asOf(height, 0)); err != nil || string(got.Metadata.Method) != want {
			t.Errorf("at %d: got %s, %v; want %s", height, got.Metadata.Method, err, want)
		}
	}
}

func TestFailures(t *testing.T) {
	create, _, _, _ := life()
	other := st.Create(st.NewKey("r1"), st.NewKey("u1"), st.AddService("other"))
	withoutChunk := st.NewBatch(st.ION, 50, other).Write()
	delete(withoutChunk.Files, st.Chunk)
	id, s := create.DID(st.ION), storeOf(t, append(anchored(protocol.ION, create), withoutChunk)...)
	for _, test := range []struct {
		name, asked string
		options     drivers.Options
		kind        did.ErrorKind
		detail      string
	}{
		{"unknown", "did:ion:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA", drivers.Options{}, did.ErrNotFound, "DIDRESOLVER_ION_BITCOIN_URL"},
		{"on another network", create.DID(st.IONTest), drivers.Options{}, did.ErrFeatureNotSupported, "DIDRESOLVER_ION_TEST_BITCOIN_URL"},
		{"create that lacks a file", other.DID(st.ION), drivers.Options{}, did.ErrNotFound, "height 50"},
		{"before the create", id, asOf(10, -time.Second), did.ErrNotFound, "not yet published"},
		{"no such version", id, drivers.Options{VersionID: "10000001"}, did.ErrNotFound, "10000001"},
		{"version of an unpublished DID", other.LongForm(st.ION), drivers.Options{VersionID: "1"}, did.ErrNotFound, "no version"},
		{"malformed version", id, drivers.Options{VersionID: "1e7"}, did.ErrInvalidOptions, "decimal"},
		{"too many segments", id + ":a:b", drivers.Options{}, did.ErrInvalidDID, "network"},
		{"published, with another DID's payload", id + ":" + other.Payload(), drivers.Options{}, did.ErrInvalidDID, "suffix"},
		{"another DID's initial state", id, drivers.Options{InitialState: other.Payload()}, did.ErrInvalidDIDURL, "suffix"},
		{"long form and initial state", create.LongForm(st.ION), drivers.Options{InitialState: create.Payload()}, did.ErrInvalidDIDURL, "long-form"},
	} {
		if _, _, err := resolve(t, s, test.asked, test.options); !errors.Is(err, test.kind) || !strings.Contains(err.Error(), test.detail) {
			t.Errorf("%s: got %v; want %v, naming %q", test.name, err, test.kind, test.detail)
		}
	}
}

func TestEachNetworkHasItsRules(t *testing.T) {
	forged, _, _, _ := life()
	forged.Delta = st.Delta(st.NewKey("thief"), st.AddService("forged"))
	s := storeOf(t)
	for network, want := range map[protocol.Network]error{protocol.ION: nil, protocol.IONTest: nil, protocol.Sidetree: did.ErrInvalidDID} {
		if _, services, err := resolve(t, s, forged.LongForm(string(network)), drivers.Options{}); !errors.Is(err, want) || services != "" {
			t.Errorf("%s: got %q, %v", network, services, err)
		}
	}
}

// The long form might have been updated, so what it spells out is no answer either.
func TestUnreadableStoreIsNotAnAnswer(t *testing.T) {
	create, _, _, _ := life()
	s := storeOf(t)
	if err := s.Close(); err != nil {
		t.Fatal(err)
	}
	for _, asked := range []string{create.DID(st.ION), create.LongForm(st.ION)} {
		if _, _, err := resolve(t, s, asked, drivers.Options{}); !errors.Is(err, did.ErrUnavailable) {
			t.Errorf("%s: got %v", asked, err)
		}
	}
}
