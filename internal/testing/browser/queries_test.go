//go:build interop

package browser

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/netns"
)

func TestQueriesAreFilteredPagedAndPaused(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBrowser(t)
	b.Start(home + "block: {rules: [ads.insecure.example]}")
	b.askFrom("192.168.1.7", "ads.insecure.example")
	b.askFrom("192.168.1.7", "www.bogus.example")
	for i := range 60 {
		b.Ask(fmt.Sprintf("n%d.insecure.example", i))
	}
	b.signIn()
	b.see("#total", "62")
	b.click("#top-devices li:last-child a")
	b.count(".query", 2)
	b.choose("[name=show]", "Failed")
	b.count(".query", 1)
	b.click(".query summary")
	b.see(".why", "must re-sign it")
	b.do(chromedp.Reload())
	b.see(".query", "www.bogus.example")
	b.count(".query", 1)

	b.open("queries")
	b.count(".query", 50)
	b.Ask("live.insecure.example")
	b.see(".query:first-child", "live.")
	b.click("#older")
	b.count(".query", 63)
	b.see("#live", "Paused")

	b.Ask("later.insecure.example")
	b.awaitPolls(2)
	b.Want(b.evaluate(textOf("#queries")), "!later.")
	b.click("#hold")
	b.see(".query:first-child", "later.")

	b.fill("#query-text", "https://N17.insecure.example/basket?item=1")
	b.count(".query", 1)
	b.fill("#query-text", "nothing like it")
	b.see("#queries-end", "No query matches.")
}

// awaitPolls waits until the page has asked for the daemon's status n more times.
func (b browser) awaitPolls(n int) {
	b.evaluate("performance.clearResourceTimings()")
	b.await(fmt.Sprintf("performance.getEntriesByName(location.origin + '/api/v1/status').length >= %d", n), "true")
}

// tabTo presses Tab until the focus is on an element that matches.
func (b browser) tabTo(selector string) {
	b.T.Helper()
	for range 40 {
		if b.evaluate(fmt.Sprintf("document.activeElement.matches(%q)", selector)) == "true" {
			return
		}
		b.press(kb.Tab)
	}
	b.T.Fatalf("Tab never reaches %s", selector)
}

func TestTheKeyboardIsEnough(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBrowser(t)
	b.Start(home)
	b.Ask("www.secure.example")
	b.Ask("ads.insecure.example")
	b.signIn()
	b.see("#total", "2")
	b.tabTo("#plot")
	b.see("#chart-reading", "blocked")
	b.press(kb.Home)
	b.see("#chart-reading", ": 0 queries")

	// KeyEvent would type the character although the page has taken the key.
	slash := input.DispatchKeyEventParams{Type: "keyDown", Key: "/", Text: "/"}
	_, err := chromedp.Call(b.ctx, input.DispatchKeyEvent, slash)
	b.Must(err)
	b.press("ads" + kb.Enter)
	b.see(".query", "ads.insecure.example")
	b.count(".query", 1)
	b.tabTo(".query summary")
	b.press(kb.Enter)
	b.see(".mend button", "Block")
	b.tabTo(".mend button")
	b.press(kb.Enter)
	b.see(toast, "Blocked ads.insecure.example for everyone.")
	b.Want(b.Ask("ads.insecure.example"), "Blocked")

	b.tabTo(`nav [href="#rules"]`)
	b.press(kb.Enter)
	b.see("#rules", "ads.insecure.example")
	b.tabTo(labelled("Remove"))
	b.press(kb.Enter)
	b.await("document.activeElement.id", "toast-undo")
	b.Want(b.Ask("ads.insecure.example"), daemontest.Address)
	b.do(chromedp.KeyEvent("z", chromedp.KeyModifiers(chromedp.ModifierCtrl)))
	b.see(toast, "Undone.")
	b.Want(b.Ask("ads.insecure.example"), "Blocked")

	b.tabTo(`nav [href="#trace"]`)
	b.press(kb.Enter)
	b.count("#trace-form", 1)
	b.tabTo("#trace-form input")
	b.press("www.bogus.example" + kb.Enter)
	b.see("#trace", "must re-sign it", "referral to bogus.example.")
}

func TestNoButtonCoversAPublicSuffix(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBrowser(t)
	b.Start(home)
	b.signIn()
	for name, offered := range map[string]string{
		"com": "", "*.com": "", "co.uk": "", "github.io": "", ".": "",
		"www.shop.co.uk": "this name only|all of shop.co.uk",
		"me.github.io":   "this name only|all of me.github.io",
	} {
		b.API("DELETE /api/v1/history")
		b.Ask(name)
		b.open("trace")
		b.open("queries")
		b.click(".query:not([open]) summary")
		b.count(".detail:not(:has(.now:empty))", 1)
		choices := b.evaluate(visible(".mend [name=scope]") + ".flatMap(m => [...m.options]).map(o => o.text).join('|')")
		b.Want(name+": ["+choices+"]", name+": ["+offered+"]")
	}

	b.open("rules")
	for _, name := range strings.Fields("com *.com .co.uk ||github.io^ https://com/ * *. .") {
		b.fill("#add-rule [name=name]", name)
		b.press(kb.Enter)
		b.see(toast, "is a public suffix")
		b.click("#toast-close")
	}
	b.Want(b.API("GET /api/v1/rules"), "200 []")
}
