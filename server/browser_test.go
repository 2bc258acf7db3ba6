//go:build integration

package server_test

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/didresolver/didresolver"
	"github.com/didresolver/didresolver/server"
)

const phoneWidth = 360

// A browser is a tab of headless Chromium, with the screen of a small phone.
type browser struct {
	t    *testing.T
	tab  context.Context //nolint:containedctx // That is how chromedp names a tab.
	site string

	mu sync.Mutex
	// incidents are dialogs, violations of the policy, and requests for anything but the page.
	incidents []string
}

func newBrowser(t *testing.T, handler http.Handler) *browser {
	site := httptest.NewServer(handler)
	t.Cleanup(site.Close)
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.WSURLReadTimeout(2*time.Minute),
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND , EXCLUDE 127.0.0.1"))
	// The deadline only ends a test that has failed.
	ctx, endWait := context.WithTimeout(context.WithoutCancel(t.Context()), 5*time.Minute)
	t.Cleanup(endWait)
	ctx, endProcess := chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(endProcess)
	b := &browser{t: t, site: site.URL}
	tab, closeTab := chromedp.NewContext(ctx, chromedp.WithListener(b.watch))
	t.Cleanup(closeTab)
	b.tab = tab
	b.do(chromedp.EmulateViewport(phoneWidth, 740))
	return b
}

func (b *browser) watch(event any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	switch e := event.(type) {
	case *page.EventJavascriptDialogOpening:
		b.incidents = append(b.incidents, "a dialog: "+e.Message)
	case *log.EventEntryAdded:
		if e.Entry.Source == "security" {
			b.incidents = append(b.incidents, "a violation: "+e.Entry.Text)
		}
	case *network.EventRequestWillBeSent:
		if path, _, _ := strings.Cut(e.Request.URL, "?"); path != b.site+"/" && path != "data:," {
			b.incidents = append(b.incidents, "a request: "+e.Request.URL)
		}
	}
}

func (b *browser) seen() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return strings.Join(b.incidents, "\n")
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	if err := chromedp.Do(b.tab, steps...); err != nil {
		b.t.Fatal(err, b.seen())
	}
}

// holds is false too if the page is just being replaced.
func (b *browser) holds(condition string) bool {
	holds, err := chromedp.Run(b.tab, chromedp.Evaluate[bool]("Boolean("+condition+")"))
	return holds && err == nil
}

func (b *browser) await(condition string) {
	b.t.Helper()
	for deadline := time.Now().Add(time.Minute); !b.holds(`document.readyState == "complete" && (` + condition + ")"); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatal("in vain:", condition, b.seen())
		}
	}
}

func (b *browser) awaitText(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf(`document.querySelector(%q)?.innerText.includes(%q)`, selector, text))
}

// activate reaches what has a text by the Tab key, and presses Enter on it.
func (b *browser) activate(text string) {
	b.t.Helper()
	for range 30 {
		b.do(chromedp.KeyEvent(kb.Tab))
		if b.holds(fmt.Sprintf(`document.activeElement.innerText == %q && getComputedStyle(document.activeElement).outlineStyle == "solid"`, text)) {
			b.do(chromedp.KeyEvent(kb.Enter))
			return
		}
	}
	b.t.Fatalf("the keyboard never puts a visible focus on %q", text)
}

func TestPageInABrowser(t *testing.T) {
	f := newDemoFixture(t, didresolver.Config{}, server.Config{})
	b := newBrowser(t, f)

	b.do(chromedp.Navigate(b.site))
	b.await(`document.activeElement.id == "did"`)
	b.do(chromedp.KeyEvent(f.sidetree + kb.Enter))
	b.awaitText("#keys", "#phone")
	b.activate("800012000000")
	b.awaitText("#keys", "#thief")
	b.awaitText("[aria-current]", "800012000000")
	b.activate("The document as JSON")
	b.awaitText("#json", `"id": "#thief"`)

	for _, didURL := range append(f.loadHostile(t), "", f.sidetree, f.factom, f.peer, f.patched, hostile, "did:ion:"+strings.Repeat("a", 500)) {
		b.do(chromedp.Navigate(b.site + lookUp(didURL)))
		b.await(`(document.querySelector("details") ?? {}).open = true`)
		if !b.holds(fmt.Sprintf(`innerWidth == %d && document.documentElement.scrollWidth <= document.documentElement.clientWidth`, phoneWidth)) {
			t.Errorf("%.80q: the page scrolls sideways", didURL)
		}
		if !b.holds(`!document.querySelector("script, img, [onerror], [onfocus]") && [...document.links].every(a => /^https?:$/.test(a.protocol))`) {
			t.Errorf("%.80q: a stranger's text has become markup", didURL)
		}
	}
	if incidents := b.seen(); incidents != "" {
		t.Fatal(incidents)
	}

	// Should markup ever get through, the policy stops it. This also shows that the watch works.
	b.do(chromedp.Navigate(b.site + lookUp(f.sidetree)))
	b.await(`document.body.insertAdjacentHTML("beforeend", '<img src="/x" onerror="window.hasRun = true">'), true`)
	b.await(`document.querySelector("img").complete`)
	for deadline := time.Now().Add(time.Minute); strings.Count(b.seen(), "a violation") < 2; time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("the image and its handler were not both refused: %s", b.seen())
		}
	}
	if !b.holds(`window.hasRun === undefined`) {
		t.Error("the handler has run")
	}
}
