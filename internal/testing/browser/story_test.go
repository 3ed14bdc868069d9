//go:build interop

package browser

import (
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/netns"
)

func TestASiteBreaksOnAPhoneAndIsMended(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	const (
		phone, laptop = "192.168.1.23", "192.168.1.40"
		site          = "pay.shop.example"
		settings      = home + `
history: {keep: 168h}
local: {hosts: [hosts]}
block: {lists: [trackers.txt]}
views: [{name: phones, clients: [192.168.1.16/28]}]
`
	)
	b := newBrowser(t)
	b.Net.Zone("shop.example", "pay CNAME edge.insecure.example.\nwww A "+daemontest.Address)
	b.Write("hosts", phone+" kitchen-phone.lan\n")
	b.Write("trackers.txt", "||edge.insecure.example^\n")
	b.Start(settings)
	b.Want(b.askFrom(phone, site)+b.askFrom(laptop, site), "Blocked", "!"+daemontest.Address)
	b.Want(b.askFrom(phone, "www.shop.example"), daemontest.Address)

	b.Start(settings) // a restart
	b.do(chromedp.EmulateViewport(390, 800, chromedp.EmulateMobile))
	b.signIn()

	// The user finds the query by the device's name,
	b.fill("#find-site input", "kitchen")
	b.press(kb.Enter)
	b.see(".query", site, "kitchen-phone", "blocked")
	b.count(".query", 1)

	// reads why,
	b.click(".query summary")
	b.see(".why", site+" is an alias for edge.insecure.example", "the rule ||edge.insecure.example^ in trackers.txt")
	b.see(".facts", "phones", phone)
	b.see(".now", "blocked")

	// allows it for that view,
	b.see(".mend button", "Allow")
	b.click(".mend button")
	b.see(toast, "Allowed "+site+" for the view phones.")

	// sees it resolve,
	b.see(".now", "allowed")
	b.Want(b.askFrom(phone, site), daemontest.Address)
	b.Want(b.askFrom(laptop, site), "Blocked")
	b.click(labelled("Trace"))
	b.see(".detail .trace", "referral to shop.example.", "allowed by", daemontest.Address)
	b.choose("#query-filter [name=show]", "Any result")
	b.count(".query", 3)
	b.see(".query:first-child", site, "answered", daemontest.Address)

	// and undoes that.
	b.undo()
	b.Want(b.askFrom(phone, site), "Blocked", "!"+daemontest.Address)
	b.Want(b.API("GET /api/v1/rules"), "200 []")
}

func TestBlocksThatComeFromSettingsAreExplained(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBrowser(t)
	b.Net.Zone("media.example", "box A 192.168.1.9")
	b.Write("ads.txt", "ads.example\n")
	b.Start(home + "block: {rebinding: true, lists: [ads.txt]}")
	b.Ask("box.media.example")
	b.Ask("use-application-dns.net")
	b.signIn()
	b.open("queries")
	b.click(".query summary")
	b.see(".why", "keeps Firefox from going around your lists")
	b.click(".query summary")
	b.click(".query:nth-child(2) summary")
	b.see(".why", "an address inside your network")
	b.click(".query[open] .mend button")
	b.see(".now", "allowed")
	b.Want(b.Ask("box.media.example"), "192.168.1.9")
}
