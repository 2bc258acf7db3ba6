package server_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/codec/multiformat"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	"github.com/didresolver/didresolver/peer"
	"github.com/didresolver/didresolver/server"
)

const peerToken = "open sesame"

func newPeerFixture(t *testing.T, dataDir string) fixture {
	t.Helper()
	f := fixture{dataDir: dataDir}
	var err error
	if f.resolver, err = didresolver.Open(t.Context(), didresolver.Config{DataDir: dataDir}); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = f.resolver.Close() })
	if f.Server, err = server.New(f.resolver, server.Config{AdminToken: peerToken}); err != nil {
		t.Fatal(err)
	}
	return f
}

func (f fixture) askPeer(t *testing.T, authorization, method, target string, body io.Reader) reply {
	t.Helper()
	request := httptest.NewRequestWithContext(t.Context(), method, "/1.0/peer/"+target, body)
	request.Header.Set("Authorization", authorization)
	r := reply{httptest.NewRecorder(), t, fmt.Sprintf("%s %.150s", method, target)}
	f.ServeHTTP(r, request)
	return r
}

func (f fixture) askAsAdmin(t *testing.T, method, target, body string) reply {
	t.Helper()
	return f.askPeer(t, "Bearer "+peerToken, method, target, strings.NewReader(body))
}

func deltasOf(genesis pt.Delta) string { return genesis.DID().String() + "/deltas" }

func batchBody(deltas ...pt.Delta) string {
	texts := make([]string, len(deltas))
	for i, delta := range deltas {
		texts[i] = string(delta.JSON())
	}
	return "[" + strings.Join(texts, ",") + "]"
}

func (r reply) expectRefusal(status int) {
	r.t.Helper()
	r.expect(status, "application/problem+json", members{"title": http.StatusText(status)})
}

func (r reply) outcomes() string {
	r.t.Helper()
	var body struct{ Verdicts []peer.Verdict }
	if err := json.Unmarshal(r.Body.Bytes(), &body); err != nil || r.Code != http.StatusOK {
		r.t.Errorf("%s: got %d %s, %v", r.question, r.Code, r.Body, err)
	}
	outcomes := make([]string, len(body.Verdicts))
	for i, verdict := range body.Verdicts {
		outcomes[i] = string(verdict.Outcome)
	}
	return strings.Join(outcomes, " ")
}

func (r reply) expectOutcomes(want string) {
	r.t.Helper()
	if got := r.outcomes(); got != want {
		r.t.Errorf("%s: got %q, want %q\n%.500s", r.question, got, want, r.Body)
	}
}

// paddedLongForm has one service, and the padding of older agents.
const paddedLongForm = "did:peer:2.SeyJ0IjoiZG0ifQ=="

func TestPeerRoutesNeedTheToken(t *testing.T) {
	genesis := pt.Honest("token", 1)[0]
	guarded, off := newPeerFixture(t, t.TempDir()), newFixture(t, server.Config{})
	for method, target := range map[string]string{
		http.MethodGet: deltasOf(genesis), http.MethodHead: deltasOf(genesis), http.MethodPost: deltasOf(genesis), http.MethodPut: paddedLongForm,
	} {
		for _, authorization := range []string{"", "Bearer", "Bearer ", "Bearer open", "Bearer " + peerToken + "!", "Basic " + peerToken, peerToken} {
			refused := guarded.askPeer(t, authorization, method, target, strings.NewReader(batchBody(genesis)))
			closed := off.askPeer(t, authorization, method, target, strings.NewReader(batchBody(genesis)))
			if refused.Code != http.StatusUnauthorized || refused.Header().Get("WWW-Authenticate") != "Bearer" || closed.Code != http.StatusForbidden {
				t.Errorf("%s with %q: got %d, and %d where no token is set", method, authorization, refused.Code, closed.Code)
			}
		}
	}
	guarded.askPeer(t, "bearer  "+peerToken, http.MethodGet, deltasOf(genesis), nil).expectRefusal(http.StatusNotFound)
	off.get(t, route+genesis.DID().String()).expectError(http.StatusNotFound, "NOT_FOUND")
}

func TestPostedDeltasShowAtOnce(t *testing.T) {
	f, history := newPeerFixture(t, t.TempDir()), pt.Honest("post", 4)
	id, target := history[0].DID().String(), deltasOf(history[0])
	f.get(t, route+id).expectError(http.StatusNotFound, "NOT_FOUND")
	answer := f.askAsAdmin(t, http.MethodPost, target, "\uFEFF "+string(history[0].JSON()))
	answer.expect(http.StatusOK, "application/json", members{
		"did": id, "verdicts": `[{"hash":"` + history[0].VersionID() + `","outcome":"admitted","signers":["#key-0"]}]`,
	})
	if got := answer.Header().Get("Cache-Control"); got != "no-store" {
		t.Errorf("Cache-Control is %q", got)
	}
	f.get(t, route+id).expectVersion(id, history[0].VersionID())
	f.askAsAdmin(t, http.MethodPost, url.QueryEscape(id)+"/deltas", batchBody(history[3], pt.Raw("{}"), history[1])).expectOutcomes("waiting refused admitted")
	f.askAsAdmin(t, http.MethodPost, target, `[null,7,`+string(history[2].JSON())+`]`).expectOutcomes("refused refused admitted")
	f.askAsAdmin(t, http.MethodPost, target, `[]`).expect(http.StatusOK, "application/json", members{"verdicts": "[]"})
	f.get(t, route+id).expectVersion(id, history[3].VersionID())
}

func TestBatchThatFailsLeavesNothing(t *testing.T) {
	f, history := newPeerFixture(t, t.TempDir()), pt.Honest("atomic", 3)
	target, whole := deltasOf(history[0]), batchBody(history...)
	open := strings.TrimSuffix(whole, "]")
	for _, body := range []string{"", "null", `"text"`, open, open + ",]", whole + whole} {
		f.askAsAdmin(t, http.MethodPost, target, body).expectRefusal(http.StatusBadRequest)
	}
	for _, body := range []string{open + strings.Repeat(",0", 100_000) + "]", whole + strings.Repeat(" ", 32<<20)} {
		f.askAsAdmin(t, http.MethodPost, target, body).expectRefusal(http.StatusRequestEntityTooLarge)
	}
	cut := io.MultiReader(strings.NewReader(whole), iotest.ErrReader(io.ErrUnexpectedEOF))
	f.askPeer(t, "Bearer "+peerToken, http.MethodPost, target, cut).expectRefusal(http.StatusBadRequest)
	f.askAsAdmin(t, http.MethodGet, target, "").expectRefusal(http.StatusNotFound)
}

func TestPeerRoutesRefuseOtherDIDs(t *testing.T) {
	f := newPeerFixture(t, t.TempDir())
	for _, id := range []string{"nonsense", "did:example:1", "did:peer:1z", "did:peer:3" + multiformat.Hash(nil)} {
		f.askAsAdmin(t, http.MethodGet, id+"/deltas", "").expectRefusal(http.StatusBadRequest)
		f.askAsAdmin(t, http.MethodPost, id+"/deltas", "[]").expectRefusal(http.StatusBadRequest)
		f.askAsAdmin(t, http.MethodPut, id, "").expectRefusal(http.StatusBadRequest)
	}
}

func TestPeerRoutesWithoutAStore(t *testing.T) {
	f, genesis := newPeerFixture(t, t.TempDir()), pt.Honest("lost", 1)[0]
	f.loseStore(t)
	f.askAsAdmin(t, http.MethodGet, deltasOf(genesis), "").expectRefusal(http.StatusServiceUnavailable)
	f.askAsAdmin(t, http.MethodPost, deltasOf(genesis), batchBody(genesis)).expectRefusal(http.StatusServiceUnavailable)
	f.askAsAdmin(t, http.MethodPut, paddedLongForm, "").expectRefusal(http.StatusServiceUnavailable)
}

func TestPutMakesTheShortFormResolve(t *testing.T) {
	f, short := newPeerFixture(t, t.TempDir()), "did:peer:3"+multiformat.Hash([]byte(strings.TrimPrefix(paddedLongForm, "did:peer:2")))
	f.get(t, route+paddedLongForm).expect(http.StatusOK, resolution, members{"didDocument.alsoKnownAs": `["` + short + `"]`})
	f.get(t, route+short).expectError(http.StatusNotFound, "NOT_FOUND")
	for _, spelling := range []string{strings.ReplaceAll(paddedLongForm, "=", "%3D"), paddedLongForm, url.QueryEscape(paddedLongForm)} {
		f.askAsAdmin(t, http.MethodPut, spelling, "").expect(http.StatusOK, "application/json", members{"shortForm": short})
		f.get(t, route+short).expect(http.StatusOK, resolution, members{"didDocument.alsoKnownAs": `["` + paddedLongForm + `"]`})
	}
}

func TestTwoResolversSync(t *testing.T) {
	phone, laptop := pt.NewKey("sync", "phone", "admin"), pt.NewKey("sync", "laptop", "admin")
	genesis := pt.Change(phone, laptop, pt.Admins()).By(phone)
	a, b, target := newPeerFixture(t, t.TempDir()), newPeerFixture(t, t.TempDir()), deltasOf(genesis)
	unsigned := pt.Change(pt.Service("unsigned", "https://example.com"))
	a.askAsAdmin(t, http.MethodPost, target, batchBody(genesis, pt.Change(pt.Service("agent", "https://example.com")).By(phone),
		pt.Rotate(phone, phone.Heir("phone-2")), unsigned)).expectOutcomes("admitted admitted admitted waiting")
	b.askAsAdmin(t, http.MethodPost, target, batchBody(genesis, pt.Rotate(laptop, laptop.Heir("laptop-2")))).expectOutcomes("admitted admitted")

	fromA, fromB := a.askAsAdmin(t, http.MethodGet, target, ""), b.askAsAdmin(t, http.MethodGet, target, "")
	a.askAsAdmin(t, http.MethodPost, target, fromB.Body.String()).expectOutcomes("admitted admitted")
	b.askAsAdmin(t, http.MethodPost, target, fromA.Body.String()).expectOutcomes("admitted admitted admitted")
	onA, onB := a.get(t, route+genesis.DID().String()).at("didDocument"), b.get(t, route+genesis.DID().String()).at("didDocument")
	if onA != onB || !strings.Contains(onA, "#phone-2") || !strings.Contains(onA, "#laptop-2") || !strings.Contains(onA, "#agent") {
		t.Errorf("on one:     %s\non the other: %s", onA, onB)
	}
}

// Each batch claims the same id and one of its own. Two that were judged side by
// side would both get the first.
func TestConcurrentBatchesAreSerializedByTheStore(t *testing.T) {
	const writers = 12
	dir, admin := t.TempDir(), pt.NewKey("race", "admin", "admin")
	servers, genesis := []fixture{newPeerFixture(t, dir), newPeerFixture(t, dir)}, pt.Change(admin, pt.Admins()).By(admin)
	servers[0].askAsAdmin(t, http.MethodPost, deltasOf(genesis), batchBody(genesis)).expectOutcomes("admitted")
	outcomes := make([]string, writers)
	var running sync.WaitGroup
	for i := range writers {
		name := fmt.Sprint("own-", i)
		body := batchBody(pt.Change(pt.Service("contested", name)).By(admin), pt.Change(pt.Service(name, name)).By(admin))
		running.Go(func() { outcomes[i] = servers[i%2].askAsAdmin(t, http.MethodPost, deltasOf(genesis), body).outcomes() })
	}
	running.Wait()
	if all := strings.Join(outcomes, ","); strings.Count(all, "admitted admitted") != 1 || strings.Count(all, "refused admitted") != writers-1 {
		t.Errorf("got %s", all)
	}
	for _, f := range servers {
		services := f.get(t, route+genesis.DID().String()+"?noCache=true").at("didDocument.service")
		if strings.Count(services, "serviceEndpoint") != writers+1 {
			t.Errorf("got %s", services)
		}
	}
}
