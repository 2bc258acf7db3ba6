package server_test

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/internal/crypto/signedpatch"
	ft "github.com/didresolver/didresolver/internal/testkit/factomtest"
	pt "github.com/didresolver/didresolver/internal/testkit/peertest"
	st "github.com/didresolver/didresolver/internal/testkit/sidetreetest"
	"github.com/didresolver/didresolver/server"
)

// hostile tries to leave an attribute and an element, to run, and to turn what follows around.
const hostile = `"'></pre><img src=x onerror=alert(1)><script>alert(2)</script>` + "\u202e\x1b"

// A shown page is the answer to one look-up.
type shown struct {
	*httptest.ResponseRecorder
	t *testing.T
}

func lookUp(didURL string) string { return "/?did=" + url.QueryEscape(didURL) }

func (f fixture) show(t *testing.T, target string, status int) shown {
	t.Helper()
	got := shown{httptest.NewRecorder(), t}
	f.ServeHTTP(got, httptest.NewRequestWithContext(t.Context(), http.MethodGet, target, nil))
	if got.Code != status || got.Header().Get("Content-Type") != "text/html; charset=utf-8" {
		t.Fatalf("%.100s: got %d, want %d: %s", target, got.Code, status, got.main())
	}
	return got
}

func (s shown) main() string {
	_, main, _ := strings.Cut(s.Body.String(), "<main>")
	return main
}

var anyTag = regexp.MustCompile(`<[^>]*>`)

// expect takes what a reader is to find, in this order.
func (s shown) expect(texts ...string) shown {
	s.t.Helper()
	rest := strings.Join(strings.Fields(html.UnescapeString(anyTag.ReplaceAllString(s.main(), " "))), " ")
	for _, text := range texts {
		_, after, found := strings.Cut(rest, text)
		if !found {
			s.t.Fatalf("%q is not in %.3000s", text, rest)
		}
		rest = after
	}
	return s
}

// links returns the targets of the links whose text holds a word.
func (s shown) links(word string) (targets []string) {
	for _, link := range regexp.MustCompile(`<a [^>]*href="([^"]*)"[^>]*>(.*?)</a>`).FindAllStringSubmatch(s.main(), -1) {
		if strings.Contains(link[2], word) {
			targets = append(targets, html.UnescapeString(link[1]))
		}
	}
	return targets
}

func (f fixture) follow(from shown, word string) shown {
	from.t.Helper()
	links := from.links(word)
	if len(links) != 1 {
		from.t.Fatalf("the links with %q are %q", word, links)
	}
	target, _, _ := strings.Cut(links[0], "#")
	return f.show(from.t, "/"+target, http.StatusOK)
}

func TestPageLeadsFromAnExampleToAnOlderVersionAndBack(t *testing.T) {
	f := newDemoFixture(t, didresolver.Config{}, server.Config{})
	start := f.show(t, "/", http.StatusOK).expect("Examples", "Networks", "did:ion No node", "did:factom:testnet")
	current := f.follow(start, "Sidetree").expect("What this rests on", "Keys #phone", "authentication", "Services #shop", "https://example.com/shop",
		"History", "create applied", "update ignored", "lost the fork", "recover applied", "Removed key #thief Added key #phone", "update waiting")
	older := f.follow(current, "800012000000").expect("An older version", "Keys #thief")
	if back := f.follow(older, "current document"); back.Body.String() != current.Body.String() {
		t.Errorf("got %s", back.main())
	}
	patched := f.follow(start, "signed patch").expect("Proposed by "+f.sidetree+"#phone", "Added service #inbox", "Changes service", "Services", "#inbox")
	if plain := f.follow(patched, "without the patch"); plain.Body.String() != current.Body.String() {
		t.Errorf("got %s", plain.main())
	}
}

func TestPageShowsWhatAURLSelects(t *testing.T) {
	f := newDemoFixture(t, didresolver.Config{}, server.Config{})
	f.show(t, lookUp(" "+f.sidetree+"#phone\r\n"), http.StatusOK).expect("What the URL points to", `"id": "#phone"`, "What this rests on")
	f.show(t, lookUp(f.patched+"&service=shop&relativeRef=cart"), http.StatusOK).
		expect("Added service #inbox", "What the URL points to https://example.com/cart")
}

func TestPageExplainsWhatDoesNotResolve(t *testing.T) {
	f, orphan := newFixture(t, server.Config{}), pt.Honest("orphan", 2)
	f.load(t, pt.Archive(orphan[0].DID(), orphan[1]))
	f.show(t, lookUp(orphan[0].DID().String()), http.StatusNotFound).expect("Not found", "History", "update waiting", "genesis is not admitted")
	f.show(t, lookUp(f.deactivated), http.StatusOK).expect("Deactivated", "Keys None", "deactivate applied")
	f.show(t, lookUp("ion"), http.StatusBadRequest).expect("Invalid DID")
	f.show(t, lookUp(f.updated)+"&cursor=x", http.StatusOK).expect("Keys #key", "History", "Invalid options")
	f.loseStore(t)
	if got := f.show(t, lookUp("did:ion:EiAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA"), http.StatusServiceUnavailable).expect("Could not find out"); got.Header().Get("Retry-After") == "" {
		t.Errorf("the headers are %v", got.Header())
	}
}

func TestPageOfALongHistory(t *testing.T) {
	f, root := newFixture(t, server.Config{}), ft.NewKey(ft.Ed25519, "root")
	chain := ft.Create(ft.Mainnet, "long", root.Manager(0))
	chain.Append(ft.Spam(250)...)
	chain.Update(root, ft.Service("last", "https://example.com"))
	f.load(t, string(chain.Archive()))
	first := f.show(t, lookUp(chain.DID()), http.StatusOK)
	second := f.follow(first, "Later events").expect("Added service #last")
	if events := strings.Count(first.main()+second.main(), `class="outcome"`); events != len(chain.Entries) || second.links("Later events") != nil {
		t.Errorf("%d events of %d are shown", events, len(chain.Entries))
	}
	f.follow(second, "first events").expect("create applied")
}

func TestPageDoesNotIndentDeepNesting(t *testing.T) {
	f, nested := newFixture(t, server.Config{}), strings.Repeat("[", 4000)+strings.Repeat("]", 4000)
	chain := ft.Create(ft.Mainnet, "deep", ft.NewKey(ft.Ed25519, "root").Manager(0),
		ft.Service("deep", "https://example.com").With("more", json.RawMessage(nested)))
	f.load(t, string(chain.Archive()))
	if size := f.show(t, lookUp(chain.DID()), http.StatusOK).Body.Len(); size < len(nested) || size > 10*len(nested) {
		t.Errorf("a document of %d bytes made a page of %d", len(nested), size)
	}
}

// loadHostile returns DID URLs that have a stranger's text wherever a method lets one put it.
func (f fixture) loadHostile(t *testing.T) (resolving []string) {
	t.Helper()
	quoted, _ := json.Marshal(hostile) // Any string can be written.
	admin := pt.NewKey("hostile", "admin", "admin")
	genesis := pt.Change(admin, pt.Admins(), pt.Member("note", string(quoted))).By(admin)
	f.load(t, pt.Archive(genesis.DID(), genesis, pt.Change(pt.Service("s", hostile)).By(admin), pt.Change(pt.Delete(hostile)).By(admin),
		pt.Change(pt.Rule(hostile, `{"roles":"admin"}`, "se_admin")).By(admin), pt.Change(pt.Service("t", "x")).By(admin.Heir(hostile))))

	root := ft.NewKey(ft.Ed25519, "root")
	chain := ft.Create(ft.Mainnet, "hostile", root.Manager(0), ft.Service("s", "https://example.com").With("type", hostile))
	chain.Upgrade(root, "1.0.0")
	chain.Update(root.Named(hostile), ft.Service("t", "x"))
	f.load(t, string(chain.Archive()))

	key := st.NewKey("key")
	subject := st.Create(key, st.NewKey("next"), st.AddKey("key", "authentication")).LongForm(st.Sidetree)
	add := func(path string, value any) st.Object { return st.Object{"op": "add", "path": path, "value": value} }
	patched := subject + "?signedIetfJsonPatch=" + key.Sign(st.Object{"alg": "ES256K", "kid": subject + "#key"}, st.Object{
		signedpatch.PayloadMember: []st.Object{
			add("/"+strings.ReplaceAll(hostile, "/", "~1"), hostile),
			add("/verificationMethod/-", st.Object{"id": "#k" + hostile, "type": hostile, "publicKeyBase58": hostile}),
			add("/service", []st.Object{
				{"id": "#s" + hostile, "type": []string{hostile}, "serviceEndpoint": []any{hostile, st.Object{hostile: hostile}}},
				{"id": "#plain", "type": hostile, "serviceEndpoint": `javascript:alert(3)//<img>`},
				{"id": "#link", "type": hostile, "serviceEndpoint": `https://example.com/"onfocus="alert(4)"autofocus="<img>`},
			}),
		},
	})
	return []string{genesis.DID().String(), chain.DID(), patched, patched + "#plain", patched + "&service=plain"}
}

func TestPageEscapesAStrangersText(t *testing.T) {
	f := newFixture(t, server.Config{Examples: []server.Example{{Title: "<img>", DIDURL: `"><img>`}}})
	statuses := map[string]int{hostile: http.StatusBadRequest, f.updated + "?" + url.PathEscape(hostile) + "=1": http.StatusNotImplemented}
	for _, didURL := range f.loadHostile(t) {
		statuses[didURL] = http.StatusOK
	}
	foreignMarkup := regexp.MustCompile(`<(img|script)|<[a-z][^>]*[ "]on[a-z]+="|href="javascript`)
	for didURL, status := range statuses {
		got := f.show(t, lookUp(didURL), status)
		if found := foreignMarkup.FindString(got.Body.String()); found != "" || strings.ContainsAny(got.main(), "\u202e\x1b") {
			t.Errorf("%.80q: %q or a control character is in %s", didURL, found, got.main())
		}
		if !strings.Contains(got.Body.String(), "&lt;img src") {
			t.Errorf("%.80q: the text is not shown at all: %s", didURL, got.main())
		}
	}
}

func TestPageLinksOnlyToTheWeb(t *testing.T) {
	want := []string{"https://example.com/a?b=c&d", "http://example.com:8080/#e", "HTTPS://EXAMPLE.COM"}
	others := []string{
		"javascript:alert(1)", "JavaScript://example.com/%0Aalert(1)", " javascript:alert(1)", "data:text/html,x", "mailto:a@example.com",
		"file:///x", "ftp://example.com", "//example.com", "/metrics", "https:example.com", "did:example:1", "https://example.com/\u202egpj.exe",
	}
	service, err := json.Marshal(map[string]any{"t": "Any", "s": slices.Concat(want, others)})
	if err != nil {
		t.Fatal(err)
	}
	got := newFixture(t, server.Config{}).show(t, lookUp("did:peer:2.S"+st.Encode(service)), http.StatusOK)
	if links := got.expect("Services", "javascript:alert(1)", `\u202egpj.exe`).links(""); !slices.Equal(links, want) {
		t.Errorf("the links are %q", links)
	}
}

func TestPolicyAllowsOnlyThePagesOwnStyle(t *testing.T) {
	f := newFixture(t, server.Config{})
	for target, status := range map[string]int{"/": http.StatusOK, lookUp(f.updated): http.StatusOK, lookUp("x"): http.StatusBadRequest} {
		got := f.show(t, target, status)
		hash := sha256.Sum256(regexp.MustCompile(`(?s)<style>(.*)</style>`).FindSubmatch(got.Body.Bytes())[1])
		for name, want := range map[string]string{
			"Content-Security-Policy": "default-src 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) +
				"'; img-src data:; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
			"Referrer-Policy": "no-referrer", "X-Content-Type-Options": "nosniff", "Cache-Control": "no-store",
		} {
			if value := got.Header().Get(name); value != want {
				t.Errorf("%s: %s is %q, want %q", target, name, value, want)
			}
		}
	}
}
