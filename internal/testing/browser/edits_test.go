//go:build interop

package browser

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/netns"
)

// serveList publishes a list, until the test stores other text. It answers 503 for empty text.
func (b browser) serveList(text string) (url string, content *atomic.Pointer[string]) {
	content = new(atomic.Pointer[string])
	content.Store(&text)
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/ads.txt" {
			http.NotFound(w, r)
			return
		}
		current := *content.Load()
		if current == "" {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
		fmt.Fprint(w, current)
	}))
	b.T.Cleanup(site.Close)
	return site.URL + "/ads.txt", content
}

func TestListsAreManagedAndTheirFailuresShown(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	const ads = "ads.insecure.example"
	b := newBrowser(t)
	url, content := b.serveList(ads + "\n")
	b.Start(home + "block: {lists: [" + strings.Replace(url, "ads.txt", "missing.txt", 1) + "]}")
	b.signIn()
	b.see("#list-alerts", "missing.txt", "404", "None of its rules is in use.")
	b.open("lists")
	b.click(labelled("Use "))
	b.see("#lists", "switched off")

	b.Start(home)
	b.count("#lists li", 0)
	b.open("lists")
	b.fill("#add-list [name=url]", "file://"+b.Write("local.txt", ads))
	b.press(kb.Enter)
	b.see(toast+".failed", "http")
	b.fill("#add-list [name=url]", url)
	b.press(kb.Enter)
	b.see(toast, "Added", "1 rule")
	b.Want(b.Ask(ads), "Blocked")

	for _, control := range []string{"Use ", "Remove "} {
		b.click(labelled(control))
		b.Await(ads, daemontest.Address)
		b.count("[aria-checked=true]", 0)
		b.undo()
		b.count("[aria-checked=true]", 1)
		b.Await(ads, "Blocked")
	}

	content.Store(new(ads + "\nmore.insecure.example\n"))
	b.click(labelled("Refresh"))
	b.see("#lists", "2 rules")

	content.Store(new(""))
	b.click(labelled("Refresh"))
	b.see("#lists", "Failed to load", "503", "is in use")
	b.open("overview")
	b.see("#list-alerts", "ads.txt", "failed to load", "503")
}

func TestRulesRecordsAndNamesAreChangedAndUndone(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	const device = "192.168.1.70"
	b := newBrowser(t)
	b.Start(home + "views: [{name: guests, clients: [192.168.1.64/26]}]")
	b.API(`POST /api/v1/rules {"action":"allow","name":"insecure.example","subdomains":true,"view":"guests"}`)
	before := b.API("GET /api/v1/rules")
	b.signIn()

	b.open("rules")
	b.choose("#rule-view", "guests")
	b.fill("#add-rule [name=name]", "https://insecure.example/page")
	b.press(kb.Enter)
	b.see(toast, "Blocked insecure.example and all below it for the view guests.")
	b.Want(b.askFrom(device, "x.insecure.example")+b.Ask("x.insecure.example"), "Blocked", daemontest.Address)
	b.undo()
	b.Want(b.API("GET /api/v1/rules"), before) // the exception that it replaced is back

	b.choose("#rule-duration", "an hour")
	b.fill("#add-rule [name=name]", "localhost.example")
	b.press(kb.Enter)
	b.see("#rules", "localhost.example", "until")

	b.count("#rules li", 2)
	x, y := b.aim(labelled("Remove"))
	b.do(chromedp.MouseClickXY(x, y))
	b.count("#rules li", 1)
	b.do(chromedp.MouseClickXY(x, y, chromedp.ClickCount(2))) // the rest of a double click, now on the next rule
	b.undo()
	b.count("#rules li", 2)

	b.open("records")
	b.fill("#add-record [name=name]", "tv.lan")
	b.fill("#record-data", "not an address")
	b.press(kb.Enter)
	b.count(toast+".failed", 1)
	b.fill("#record-data", device)
	b.press(kb.Enter)
	b.see("#records", "tv.lan", device)
	for range 2 { // the record has another ID the second time
		b.click(labelled("Remove tv.lan"))
		b.count("#records li", 0)
		b.Want(b.Ask("tv.lan"), "NXDOMAIN")
		b.undo()
		b.Want(b.Ask("tv.lan"), device)
	}

	b.open("devices")
	b.see("#devices", "tv", "named by local data", "view guests")
	b.click(labelled("Rename " + device))
	b.fill("#devices input", "Living room")
	b.press(kb.Enter)
	b.see("#devices", "Living room", "named here")
	b.undo()
	b.see("#devices", "named by local data")
}
