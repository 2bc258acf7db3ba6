package sidetree_test

import (
	"errors"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/didresolver/didresolver/sidetree/internal/db"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
	"github.com/didresolver/didresolver/sidetree/internal/protocoltest"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree"
)

func TestAnswersCountWhatIsMissing(t *testing.T) {
	create, update, recovery, _ := life()
	stranger := st.Update(create.Suffix, st.NewKey("stranger"), st.NewKey("next"))
	for _, network := range []protocol.Network{protocol.ION, protocol.Sidetree} {
		for name, test := range map[string]struct {
			last    st.Operation
			lost    st.File
			waiting int64
		}{
			"a deactivate's proof":          {st.Deactivate(create.Suffix, st.NewKey("r1")), st.CoreProof, 1},
			"a recover's proof":             {recovery, st.CoreProof, 1},
			"a recover's delta":             {recovery, st.Chunk, 1},
			"an update's proof":             {update, st.ProvisionalProof, 1},
			"an update's delta":             {update, st.Chunk, 1},
			"an index, which names nobody":  {update, st.ProvisionalIndex, 0},
			"the proof of a stranger's key": {stranger, st.ProvisionalProof, 0},
		} {
			batches := anchored(network, create, test.last)
			delete(batches[1].Files, test.lost)
			s := storeOf(t, batches...)
			for _, options := range []drivers.Options{{}, {NoCache: true}, {VersionID: "10000000"}} {
				result, _, err := resolve(t, s, create.DID(string(network)), options)
				if want := (did.Evidence{Source: did.SourceStore, MissingFiles: 1, WaitingOperations: test.waiting}); result.Evidence != want {
					t.Errorf("%s, %s: got %+v, %v", network, name, result.Evidence, err)
				}
			}
			_, _, err := resolve(t, s, "did:"+string(network)+":"+st.Hash(nil), drivers.Options{})
			if !errors.Is(err, did.ErrNotFound) || !strings.Contains(err.Error(), "missingFiles: 1") {
				t.Errorf("%s, %s: an unknown DID gives %v", network, name, err)
			}
		}
	}
}

func TestNetworkOfWhichNothingIsKnown(t *testing.T) {
	create, _, _, _ := life()
	s := storeOf(t, anchored(protocol.ION, create)...)
	for asked, options := range map[string]drivers.Options{
		create.DID(st.IONTest):      {},
		create.LongForm(st.IONTest): {VersionID: "1"},
	} {
		_, _, err := resolve(t, s, asked, options)
		if !errors.Is(err, did.ErrFeatureNotSupported) || !strings.Contains(err.Error(), "DIDRESOLVER_ION_TEST_BITCOIN_URL") {
			t.Errorf("%.60s: got %v", asked, err)
		}
	}
	if _, _, err := resolve(t, s, create.LongForm(st.IONTest), drivers.Options{}); err != nil {
		t.Errorf("a long form gives %v", err)
	}
}

func TestAnswersDuringAGracePeriod(t *testing.T) {
	create, update, _, _ := life()
	bystander, unknown := st.Create(st.NewKey("b"), st.NewKey("b2")), st.Create(st.NewKey("c"), st.NewKey("c2"))
	batches := anchored(protocol.ION, create, update, bystander)
	delete(batches[1].Files, st.Chunk)
	s := storeOf(t, batches...)
	// No node is asked, since nothing follows the ledger. The test reports in the observer's place.
	driver, err := sidetree.NewDriver(s, sidetree.Config{
		Networks: map[protocol.Network]sidetree.Network{protocol.ION: {BitcoinURL: "http://u:p@127.0.0.1:1"}}, //nolint:gosec // It is made up.
		IPFS:     sidetree.IPFS{APIURL: "http://127.0.0.1:1"}, Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, length := range []time.Duration{time.Hour, 0} {
		lease := db.Lease{Network: protocol.ION, Holder: "test", Duration: time.Hour, Grace: db.Grace{Length: length}}
		_, err := db.New(s).AcquireLease(t.Context(), lease)
		err = errors.Join(err, db.New(s).WriteUnderLease(t.Context(), lease, func(tx *db.Tx) (db.Report, error) {
			return db.Report{NodeHeight: -1, NodeIsCurrent: true}, tx.Postpone(t.Context(), protocoltest.Anchor(batches[1].Anchor), lease.Grace)
		}))
		if err != nil {
			t.Fatal(err)
		}
		for _, test := range []struct {
			asked              string
			noCache            bool
			during, afterwards error
		}{
			{create.DID(st.ION), false, nil, nil},
			{create.DID(st.ION), true, did.ErrUnavailable, nil},
			{bystander.DID(st.ION), true, nil, nil},
			{unknown.DID(st.ION), false, did.ErrUnavailable, did.ErrNotFound},
			{unknown.LongForm(st.ION), false, nil, nil},
			{unknown.LongForm(st.ION), true, did.ErrUnavailable, nil},
		} {
			id, _ := did.Parse(test.asked)
			want := map[bool]error{true: test.during, false: test.afterwards}[length > 0]
			result, err := driver.Resolve(t.Context(), id, drivers.Options{NoCache: test.noCache})
			if !errors.Is(err, want) || err == nil && (*result.Evidence.Synced != (length == 0) || result.Evidence.MissingFiles != 1) {
				t.Errorf("grace of %v, %.60s, noCache %t: got %+v, %v", length, test.asked, test.noCache, result.Evidence, err)
			}
		}
	}
}
