package sidetree_test

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/didresolver/didresolver/sidetree/internal/protocol"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/drivers"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree"
)

// An otherNode says what a DID's upstream node answers.
type otherNode func(sent string) (status int, body st.Object)

func nodeThatKnows(published bool) otherNode {
	return func(sent string) (int, st.Object) {
		return http.StatusOK, st.Object{
			"didDocument":         st.Object{"id": sent, "service": []st.Object{{"id": "#remote"}}},
			"didDocumentMetadata": st.Object{"method": st.Object{"published": published}},
		}
	}
}

func nodeThatSays(status int) otherNode {
	return func(string) (int, st.Object) { return status, st.Object{"code": "did_not_found"} }
}

func askingUpstream(t *testing.T, node otherNode, imported ...st.Written) func(string, drivers.Options) (did.Result, error) {
	t.Helper()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		status, body := node(path.Base(r.URL.Path))
		w.WriteHeader(status)
		_, _ = w.Write(st.Canonical(body))
	}))
	t.Cleanup(server.Close)
	driver, err := sidetree.NewDriver(storeOf(t, imported...), sidetree.Config{
		Networks: map[protocol.Network]sidetree.Network{protocol.ION: {UpstreamURL: server.URL}},
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(driver.Close)
	return func(asked string, options drivers.Options) (did.Result, error) {
		id, err := did.Parse(asked)
		if err != nil {
			t.Fatal(err)
		}
		return driver.Resolve(t.Context(), id, options)
	}
}

func TestUpstreamAnswers(t *testing.T) {
	create, update, _, _ := life()
	short, long := create.DID(st.ION), create.LongForm(st.ION)
	knows, lacks, refuses, isDown := nodeThatKnows(true), nodeThatSays(404), nodeThatSays(400), nodeThatSays(502)
	confused := func(string) (int, st.Object) { return knows("did:ion:another") }
	refusesLongForms := func(sent string) (int, st.Object) {
		if sent != short {
			return refuses(sent)
		}
		return knows(sent)
	}
	for name, test := range map[string]struct {
		node       otherNode
		isImported bool
		asked      string
		options    drivers.Options

		service  string
		source   did.Source
		isBehind bool
		err      error
	}{
		"published":                 {node: knows, asked: short, service: "remote", source: did.SourceUpstream},
		"another spelling":          {node: knows, asked: "did:ion:mainnet:" + create.Suffix, service: "remote", source: did.SourceUpstream},
		"newer than the store":      {node: knows, isImported: true, asked: short, service: "remote", source: did.SourceUpstream},
		"a published long form":     {node: knows, asked: long, service: "remote", source: did.SourceUpstream},
		"an initial state":          {node: knows, asked: short, options: drivers.Options{InitialState: create.Payload()}, service: "remote", source: did.SourceUpstream},
		"a refused long form":       {node: refusesLongForms, asked: long, service: "remote", source: did.SourceUpstream},
		"an unpublished long form":  {node: nodeThatKnows(false), asked: long, service: "create", source: did.SourceUpstream},
		"unpublished, but imported": {node: nodeThatKnows(false), isImported: true, asked: long, service: "update", source: did.SourceStore},
		"an unknown long form":      {node: lacks, asked: long, service: "create", source: did.SourceIdentifier},
		"a forged long form":        {node: knows, asked: "did:ion:" + st.Hash(nil) + ":" + create.Payload(), err: did.ErrInvalidDID},
		"unknown":                   {node: lacks, asked: short, err: did.ErrNotFound},
		"only imported":             {node: lacks, isImported: true, asked: short, service: "update", source: did.SourceStore},
		"another network":           {node: knows, asked: create.DID(st.IONTest), err: did.ErrFeatureNotSupported},
		"about another DID":         {node: confused, asked: short, err: did.ErrUnavailable},
		"malformed":                 {node: refuses, asked: "did:ion:junk", err: did.ErrInvalidDID},
		"refused but well-formed":   {node: refuses, asked: short, err: did.ErrUnavailable},
		"down":                      {node: isDown, asked: short, err: did.ErrUnavailable},
		"down, a long form":         {node: isDown, asked: long, service: "create", source: did.SourceIdentifier, isBehind: true},
		"down, imported":            {node: isDown, isImported: true, asked: short, service: "update", source: did.SourceStore, isBehind: true},
		"down, without the cache":   {node: isDown, isImported: true, asked: long, options: drivers.Options{NoCache: true}, err: did.ErrUnavailable},
		"a version":                 {node: knows, asked: short, options: drivers.Options{VersionID: "10000000"}, err: did.ErrFeatureNotSupported},
		"a time":                    {node: knows, asked: long, options: asOf(10, 0), err: did.ErrFeatureNotSupported},
	} {
		var imported []st.Written
		if test.isImported {
			imported = anchored(protocol.ION, create, update)
		}
		result, err := askingUpstream(t, test.node, imported...)(test.asked, test.options)
		if !errors.Is(err, test.err) {
			t.Errorf("%s: got %v", name, err)
		}
		document, isBehind := string(result.Document), result.Evidence.Synced != nil && !*result.Evidence.Synced
		if err == nil && (st.Parse(document)["id"] != test.asked || !strings.Contains(document, `"#`+test.service+`"`) ||
			result.Evidence.Source != test.source || isBehind != test.isBehind) {
			t.Errorf("%s: got %+v, %s", name, result.Evidence, document)
		}
	}
}

func TestUpstreamAnswersAreCachedButOutagesAreNot(t *testing.T) {
	const asks = 50
	var calls atomic.Int64
	resolve := askingUpstream(t, func(sent string) (int, st.Object) {
		if calls.Add(1) == 1 {
			return nodeThatSays(http.StatusForbidden)(sent)
		}
		return nodeThatKnows(true)(sent)
	})
	for i := range asks {
		if _, err := resolve("did:ion:"+st.Hash(nil), drivers.Options{}); (err != nil) != (i == 0) {
			t.Fatalf("%d: got %v", i, err)
		}
	}
	// An answer may have expired meanwhile.
	before := calls.Load()
	if _, err := resolve("did:ion:"+st.Hash(nil), drivers.Options{NoCache: true}); err != nil || before > asks/2 || calls.Load() != before+1 {
		t.Errorf("got %d calls, then %d, %v", before, calls.Load(), err)
	}
}
