package protocol_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver/did"
	"github.com/didresolver/didresolver/internal/codec/jsontree"
	"github.com/didresolver/didresolver/internal/crypto/jose"
	"github.com/didresolver/didresolver/internal/method/evidence"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/sidetree/internal/document"
	"github.com/didresolver/didresolver/sidetree/internal/ipfs"
	"github.com/didresolver/didresolver/sidetree/internal/protocol"
)

func requestOf(t testing.TB, op st.Operation) protocol.Request {
	t.Helper()
	request, err := protocol.SpecificationRules().ParseRequest(op.Request())
	if err != nil {
		t.Fatal(err)
	}
	return request
}

// The test builder shares no code with the writer, and both sign by RFC 6979.
func TestRequestsAreThoseOfAnIndependentWriter(t *testing.T) {
	signer := func(seed string) jose.PrivateKey {
		secret := sha256.Sum256([]byte(seed))
		key, err := jose.ParsePrivateKey(st.Canonical(st.NewKey(seed).With("d", st.Encode(secret[:])).JWK()))
		if err != nil {
			t.Fatal(err)
		}
		return key
	}
	patch, _ := jsontree.Strict.Parse(st.Canonical(st.AddService("s")))
	delta, key := protocol.NewDelta([]any{patch}, signer("next").Public), st.NewKey
	create := st.Create(key("r"), key("next"), st.AddService("s"))
	update, updateErr := protocol.NewUpdate(create.Suffix, signer("u"), delta)
	recovery, recoverErr := protocol.NewRecover(create.Suffix, signer("r"), delta, signer("r2").Public)
	deactivate, err := protocol.NewDeactivate(create.Suffix, signer("r"))
	if err := errors.Join(updateErr, recoverErr, err); err != nil {
		t.Fatal(err)
	}
	for got, want := range map[string]st.Operation{
		string(protocol.NewCreate(delta, signer("r").Public)): create,
		string(protocol.CreateIn(create.Payload())):           create,
		string(update):     st.Update(create.Suffix, key("u"), key("next"), st.AddService("s")),
		string(recovery):   st.Recover(create.Suffix, key("r"), key("r2"), key("next"), st.AddService("s")),
		string(deactivate): st.Deactivate(create.Suffix, key("r")),
	} {
		if !bytes.Equal(st.Canonical(st.Parse(got)), want.Request()) {
			t.Errorf(" got %s\nwant %s", got, want.Request())
		}
	}
	if got := requestOf(t, create).LongFormPayload(); got != create.Payload() {
		t.Errorf("the payload is %s", got)
	}
}

func badRequests() map[string]did.ReasonCode {
	key := st.NewKey
	create := st.Create(key("r"), key("u"), st.AddKey("k"))
	update := st.Update(create.Suffix, key("u"), key("u2"), st.AddService("s"))
	edited := func(op st.Operation, edit func(*st.Operation)) string { edit(&op); return string(op.Request()) }
	creating := func(patches ...st.Object) string { return string(st.Create(key("r"), key("u"), patches...).Request()) }
	serving := func(endpoint any) st.Object {
		return st.Object{"action": "add-services", "services": []st.Object{{"id": "s", "type": "T", "serviceEndpoint": endpoint}}}
	}
	return map[string]did.ReasonCode{
		``: did.ReasonMalformed, `[]`: did.ReasonMalformed, `{"type":"delete"}`: did.ReasonMalformed,
		strings.Replace(string(update.Request()), `{`, `{"type":"create",`, 1):                                                                                     did.ReasonMalformed,
		strings.Replace(string(update.Request()), `{`, `{"extra":1,`, 1):                                                                                           did.ReasonMalformed,
		string(update.Request()) + strings.Repeat(" ", protocol.MaxRequestSize):                                                                                    did.ReasonMalformed,
		edited(create, func(op *st.Operation) { op.Delta = nil }):                                                                                                  did.ReasonMalformed,
		edited(create, func(op *st.Operation) { op.Delta = update.Delta }):                                                                                         did.ReasonDeltaMismatch,
		edited(update, func(op *st.Operation) { op.Delta = create.Delta }):                                                                                         did.ReasonDeltaMismatch,
		edited(update, func(op *st.Operation) { op.RevealValue = st.Hash(nil) }):                                                                                   did.ReasonWrongKey,
		string(update.Resigned(key("thief"), nil).Request()):                                                                                                       did.ReasonBadSignature,
		creating(st.Object{"action": "explode"}):                                                                                                                   did.ReasonMalformed,
		creating(st.AddKey("a"), st.AddKey("b"), st.AddKey("c"), st.AddKey("d"), st.AddKey("e")):                                                                   did.ReasonMalformed,
		creating(serving(key("k").With("d", "SECRET").JWK())):                                                                                                      did.ReasonMalformed,
		creating(st.Object{"action": "ietf-json-patch", "patches": []st.Object{{"op": "add", "path": "/verificationMethod/0/publicKeyJwk/d", "value": "SECRET"}}}): did.ReasonMalformed,
		creating(serving(st.Object{"privateKeyBase58": "SECRET"})):                                                                                                 did.ReasonMalformed,
		string(create.WithSuffixData(st.Object{"recoveryCommitment": "EgEA"}).Request()):                                                                           did.ReasonMalformed,
		string(create.WithSuffixData(st.Object{"anchorOrigin": strings.Repeat("x", 3000)}).Request()):                                                              did.ReasonMalformed,
		edited(st.Deactivate(create.Suffix, key("r")), func(op *st.Operation) { op.Suffix = st.Hash(nil) }):                                                        did.ReasonMalformed,
	}
}

func TestBadRequestsAreRefusedWithTheirCause(t *testing.T) {
	for text, want := range badRequests() {
		for _, rules := range []protocol.Rules{protocol.SpecificationRules(), protocol.IONRules()} {
			_, err := rules.ParseRequest([]byte(text))
			if err == nil || evidence.CodeOf(err) != want || strings.Contains(err.Error(), "SECRET") {
				t.Errorf("%.300s: got %v, want %s", text, err, want)
			}
		}
	}
}

func readBack(rules protocol.Rules, written protocol.WrittenBatch) protocol.Batch {
	return rules.ReadBatch(protocol.Anchor{AnchorString: written.AnchorString}, func(uri string, _ int) (protocol.File, bool) {
		for _, file := range written.Files {
			if file.URI == uri {
				return file, true
			}
		}
		return protocol.File{}, false
	})
}

// Whatever is accepted must come back whole from a batch, or it would cost the others in that batch.
func FuzzRequest(f *testing.F) {
	for text := range badRequests() {
		f.Add([]byte(text[:min(len(text), 4000)]))
	}
	for _, op := range mixedOperations(4) {
		f.Add(op.Request())
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		for _, rules := range []protocol.Rules{protocol.SpecificationRules(), protocol.IONRules()} {
			request, err := rules.ParseRequest(text)
			if err != nil {
				continue
			}
			written, err := rules.WriteBatch([]protocol.Operation{request.Operation}, "", 100, ipfs.CIDOf)
			if got := readBack(rules, written); err != nil || !reflect.DeepEqual(got.Operations, []protocol.Operation{request.Operation}) {
				t.Fatalf("got %+v, %v", got, err)
			}
		}
	})
}

func mixedOperations(count int) (operations []st.Operation) {
	for i := range count {
		key := func(role string) st.Key { return st.NewKey(fmt.Sprint(role, i)) }
		create := st.Create(key("r"), key("u"), st.AddKey(fmt.Sprint("k", i)))
		operations = append(operations, []st.Operation{
			create, st.Update(create.Suffix, key("u"), key("u2"), st.AddService("s")),
			st.Recover(create.Suffix, key("r"), key("r2"), key("u2"), st.AddKey("k")), st.Deactivate(create.Suffix, key("r")),
		}[i%4])
	}
	return operations
}

func TestBatchesStayWithinEveryLimit(t *testing.T) {
	var operations []protocol.Operation
	for _, op := range mixedOperations(120) {
		operations = append(operations, requestOf(t, op).Operation)
	}
	for name, lower := range map[string]func(*protocol.Limits){
		"none":              func(*protocol.Limits) {},
		"operations":        func(l *protocol.Limits) { l.MaxOperations = 1 },
		"core index":        func(l *protocol.Limits) { l.MaxCoreIndexFileSize = 1500 },
		"provisional index": func(l *protocol.Limits) { l.MaxProvisionalIndexFileSize = 700 },
		"proof":             func(l *protocol.Limits) { l.MaxProofFileSize = 2000 },
		"chunk":             func(l *protocol.Limits) { l.MaxChunkFileSize = 2000 },
		"decompressed":      func(l *protocol.Limits) { l.MaxChunkFileSize, l.DecompressionFactor = 9000, 1 },
	} {
		rules, batches, read := protocol.IONRules(), 0, map[string]protocol.Operation{}
		lower(&rules.Limits)
		for rest := operations; len(rest) > 0; batches++ {
			written, err := rules.WriteBatch(rest, "lock", rules.LockAbove, ipfs.CIDOf)
			batch := readBack(rules, written)
			if err != nil || batch.Fault != "" || len(batch.Operations) != written.Operations {
				t.Fatalf("%s: %v, %s", name, err, batch.Fault)
			}
			for _, op := range batch.Operations {
				read[op.Suffix] = op
			}
			rest = rest[written.Operations:]
		}
		for _, op := range operations {
			if !reflect.DeepEqual(read[op.Suffix], op) {
				t.Fatalf("%s: got %+v, want %+v", name, read[op.Suffix], op)
			}
		}
		if (batches == 1) != (name == "none") {
			t.Errorf("%s: %d batches", name, batches)
		}
	}
	tiny := protocol.DefaultLimits()
	tiny.MaxChunkFileSize = 10
	if _, err := tiny.WriteBatch(operations, "", 100, ipfs.CIDOf); !errors.Is(err, protocol.ErrTooLarge) {
		t.Errorf("got %v", err)
	}
}

// Keys come from a small pool, so that forks, repeats and reused commitments are common.
func TestAdmitAgreesWithWhatAnchoringWouldDo(t *testing.T) {
	rules, outcomes := protocol.SpecificationRules(), map[did.ReasonCode]int{}
	empty := document.State{}
	for seed := range uint64(30) {
		random := rand.New(rand.NewPCG(seed, 16))
		key := func() st.Key { return st.NewKey(fmt.Sprint(random.IntN(4))) }
		create := st.Create(key(), key(), st.AddKey("k"))
		var anchored []protocol.Operation
		for height := int64(1); height < 30; height++ {
			patch := st.AddService(fmt.Sprint("s", random.IntN(2)))
			if random.IntN(6) == 0 {
				patch = st.Object{"action": "ietf-json-patch", "patches": []st.Object{{"op": "remove", "path": "/service"}}}
			}
			op := st.Update(create.Suffix, key(), key(), patch)
			switch draw := random.IntN(40); {
			case draw < 8:
				op = create
			case draw < 16:
				op = st.Recover(create.Suffix, key(), key(), key(), patch)
			case draw == 16:
				op = st.Deactivate(create.Suffix, key())
			case draw < 22:
				signer := key()
				op = st.Update(create.Suffix, signer, key(), patch).Resigned(signer, func(_, payload st.Object) { payload["anchorUntil"] = 10 })
			}
			request := requestOf(t, op)
			before, err := rules.Replay(t.Context(), empty, anchored)
			if err != nil {
				t.Fatal(err)
			}
			_, refusal, admitErr := before.Admit(t.Context(), request, height)
			request.Position = evidence.At(height, 0)
			after, err := rules.Replay(t.Context(), empty, append(slices.Clip(anchored), request.Operation))
			if err != nil || admitErr != nil {
				t.Fatal(err, admitErr)
			}
			verdict, err := after.Explain(t.Context(), len(anchored))
			if err != nil || (refusal == nil) != (verdict.Code == did.ReasonValid) {
				t.Fatalf("seed %d, height %d: Admit says %v, and anchoring gives %+v, %v", seed, height, refusal, verdict, err)
			}
			if refusal == nil {
				anchored = append(anchored, request.Operation)
				outcomes[did.ReasonValid]++
			} else {
				outcomes[evidence.CodeOf(refusal)]++
			}
		}
	}
	for _, code := range []did.ReasonCode{
		did.ReasonValid, did.ReasonNotCreated, did.ReasonWrongKey, did.ReasonKeyReused, did.ReasonOutsideWindow,
		did.ReasonDeactivated, did.ReasonPatchesUndone,
	} {
		if outcomes[code] == 0 {
			t.Errorf("no request was %s: %v", code, outcomes)
		}
	}
}
