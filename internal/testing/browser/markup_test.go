//go:build interop

package browser

import (
	"testing"

	"github.com/chromedp/chromedp/kb"

	"github.com/rootward/rootward/internal/testing/netns"
)

func TestNamesFromTheNetworkStayText(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	const markup = `<img/src=x/onerror=hacked=1>`
	b := newBrowser(t)
	b.Net.Zone("odd.example", `www CNAME `+markup+".insecure.example.\n"+`www2 TXT "`+markup+`"`)
	b.Write("<img src=x>.txt", "||insecure.example^\n")
	b.Start(home + `
block: {lists: ["<img src=x>.txt"]}
views: [{name: "<img src=view>", clients: [loopback]}]`)
	b.Want(b.API(`PUT /api/v1/devices/127.0.0.1 {"name":"<img src=device>"}`), "200 ")
	b.Want(b.API(`POST /api/v1/records {"name":"x.lan","type":"TXT","data":"\"`+markup+`\""}`), "201 ")
	for _, question := range []string{markup + ".bogus.example", "<img>.insecure.example", "www2.odd.example TXT", "www.odd.example"} {
		b.Ask(question)
	}
	sees := func(selector string, parts ...string) {
		t.Helper()
		b.see(selector, parts...)
		b.await(`[window.hacked, document.querySelectorAll('img:not([src="icon.svg"])').length]`, ",0")
	}

	b.signIn()
	sees("#top-names", markup)
	sees("#top-blocked", "<img>")
	sees("#top-devices", "<img src=device>")
	sees("#failures", markup)
	b.click("#failures a")
	sees("#trace", markup)

	b.open("queries")
	sees(".query:nth-child(2) .brief", markup)
	b.click(".query summary")
	sees(".why", markup, "<img src=x>.txt")
	sees(".facts", "<img src=view>", "<img src=device>")
	b.click(".query summary")
	b.click(".query:nth-child(3) summary")
	sees(".query:nth-child(3) .now", "blocked")
	b.click(".query:nth-child(3) .mend button")
	sees(toast, "Allowed <img>")
	b.fill("#query-text", markup)
	b.press(kb.Enter)
	b.count(".query", 1)

	for page, text := range map[string]string{"rules": "<img>", "records": markup, "lists": "<img src=x>", "devices": "<img src=device>"} {
		b.open(page)
		sees("#"+page, text)
	}

	b.await("performance.getEntriesByType('resource').every(r => r.name.startsWith(location.origin))", "true")
	b.await("document.body.innerHTML = '<b>'", "TrustedHTML") // the browser would refuse even a mistake
}
