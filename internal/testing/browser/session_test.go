//go:build interop

package browser

import (
	"net/netip"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rootward/rootward/internal/testing/netns"
)

func TestSigningInAndOut(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBrowser(t)
	b.Start(home)
	b.do(chromedp.Navigate("http://" + b.Daemon.AdminAddr().String() + "/#lists"))
	for _, wrong := range []string{"wrong", "“wrong”"} {
		b.fill("#token", wrong)
		b.press(kb.Enter)
		b.see("#sign-in", "That token is wrong")
	}
	b.fill("#token", " "+b.Client().DashboardURL())
	b.press(kb.Enter)
	b.see("h1", "Lists")

	b.await("localStorage.length", "0")
	b.click("#remember")
	b.evaluate("sessionStorage.clear()") // as in a new tab
	b.do(chromedp.Reload())
	b.see("#network", "online")

	b.Stop()
	b.see("#trouble", "not answering")
	b.Write("state/history.db/in-the-way", "")
	b.Start(home + "history: {keep: 1h}")
	b.count("#trouble p", 0)
	b.see("#alerts", "Queries are not being saved")

	b.click("#sign-out")
	b.see("#sign-in", "Sign in")
	b.await("localStorage.length + sessionStorage.length", "0")
}

func TestASharedLinkSignsInFromAnotherAddress(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBrowser(t)
	b.Start(home)
	share, err := b.Client().Share(netip.MustParseAddrPort("192.168.1.1:0"))
	b.Must(err)
	defer share.Close()
	b.do(chromedp.Navigate(share.Guest.DashboardURL()))
	b.click("#pause-button")
	b.see("#paused", "Blocking is paused until")
	b.await("location.hash === ''", "true")
	b.Want(b.API("GET /api/v1/status"), "paused_until")
	b.click("#resume")
	b.see(toast, "Blocking is on again.")
	b.undo()
	b.Want(b.API("GET /api/v1/status"), "paused_until")
}
