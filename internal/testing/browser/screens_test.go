//go:build interop

package browser

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/rootward/rootward/internal/testing/netns"
	"github.com/rootward/rootward/internal/testing/testnet"
)

// TestEveryPageFitsEveryScreen also saves its screenshots, in the folder that SCREENSHOTS names.
func TestEveryPageFitsEveryScreen(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	b := newBrowser(t)
	b.liveThroughADay()
	b.signIn()
	for _, screen := range []struct {
		name          string
		width, height int64
		options       []chromedp.EmulateViewportOption
	}{
		{"desktop", 1280, 900, nil},
		{"tablet", 900, 1000, nil},
		{"phone", 360, 760, []chromedp.EmulateViewportOption{chromedp.EmulateTouch}},
	} {
		b.do(chromedp.EmulateViewport(screen.width, screen.height, screen.options...))
		for _, page := range []struct{ name, last, text string }{
			{"overview", "#top-devices", "laptop"},
			{"rules", "#rules", "games.example"},
			{"lists", "#lists", "trackers.txt"},
			{"devices", "#devices", "laptop"},
			{"records", "#records", "nas.lan"},
			{"queries", "#queries", "pay.shop.example"},
		} {
			b.open(page.name)
			b.see(page.last, page.text)
			b.inspect(screen.name + "-" + page.name)
		}
		b.click(".query:nth-child(3) summary")
		b.click(".mend button")
		b.see(".now", "allowed")
		b.inspect(screen.name + "-allowed")
		b.undo()
		b.see(".now", "blocked")
		b.click("#toast-close")
		b.inspect(screen.name + "-why")

		b.open("overview")
		b.click("#failures a")
		b.see("#trace", "Chain of trust")
		b.inspect(screen.name + "-trace")
	}

	url, _ := b.serveList("")
	b.API(`POST /api/v1/lists {"url":"` + url + `"}`)
	b.API(`PUT /api/v1/pause {"duration":"5m"}`)
	b.open("overview")
	b.see("#list-alerts", "failed to load")
	b.see("#paused", "Resume")
	b.inspect("phone-alerts")
	b.open("lists")
	b.see("#lists", "Failed to load")
	b.inspect("phone-failed-list")
	b.click("#sign-out")
	b.see("#sign-in", "Sign in")
	b.inspect("phone-sign-in")
}

// inspect checks the page as it stands, in light and dark.
func (b browser) inspect(name string) {
	b.T.Helper()
	const tooWide = `[...document.querySelectorAll('main *, header *, nav a, #toast, #sign-in *')].filter(e => e.checkVisibility())
		.filter(e => e.getBoundingClientRect().right > innerWidth + 1).map(e => e.outerHTML.slice(0, 80))`
	const unnamed = `[...document.querySelectorAll('input, select, button, a')].filter(e => e.checkVisibility())
		.filter(e => !e.ariaLabel && !e.labels?.length && (e.options || !e.innerText)).map(e => e.outerHTML)`
	for _, faults := range []string{tooWide, unnamed} {
		b.Want(name+": ["+b.evaluate(faults)+"]", name+": []")
	}
	for scheme, background := range map[string]string{"light": "rgb(244, 246, 244)", "dark": "rgb(17, 22, 20)"} {
		b.preferColours(scheme)
		b.await("getComputedStyle(document.body).backgroundColor", background)
		b.saveScreenshot(name + "-" + scheme + ".png")
	}
}

func (b browser) saveScreenshot(name string) {
	folder := os.Getenv("SCREENSHOTS")
	if folder == "" {
		return
	}
	capture := chromedp.CaptureScreenshot()
	if strings.Contains(name, "overview") {
		capture = chromedp.FullScreenshot(100)
	}
	image, err := chromedp.Run(b.ctx, capture)
	b.Must(err)
	b.Must(os.WriteFile(filepath.Join(folder, name), image, 0o644))
}

// liveThroughADay starts a daemon a day ago, and has a made-up household use it until now.
func (b browser) liveThroughADay() {
	const phone, laptop, tv = "192.168.1.23", "192.168.1.40", "192.168.1.52"
	const step = 15 * time.Minute
	b.Net.Advance(-24 * time.Hour)
	for i, site := range strings.Fields("news video mail maps shop games") {
		records := fmt.Sprintf("* A 192.0.2.%d\npay CNAME edge.tracker.example.", 10+i)
		b.Net.Zone(site+".example", records, testnet.Signed())
	}
	b.Net.Zone("tracker.example", "* A 192.0.2.9")
	b.Write("hosts", phone+" phone\n"+laptop+" laptop\n"+tv+" tv\n192.168.1.24 tablet\n")
	b.Write("trackers.txt", "||tracker.example^\n||ads.news.example^\n||metrics.video.example^\n")
	b.Start(home + `
history: {keep: 168h}
local: {hosts: [hosts]}
block: {lists: [trackers.txt]}
views: [{name: kids, clients: [192.168.1.16/28]}]`)
	url, _ := b.serveList("promo.shop.example\nbanner.games.example\n")
	b.API(`POST /api/v1/lists {"url":"` + url + `"}`)
	b.API(`POST /api/v1/rules {"action":"block","name":"games.example","subdomains":true,"view":"kids"}`)
	b.API(`POST /api/v1/rules {"action":"allow","name":"links.tracker.example","duration":"7d"}`)
	b.API(`POST /api/v1/records {"name":"nas.lan","type":"A","data":"192.168.1.5"}`)

	devices := []string{laptop, phone, tv, "192.168.1.24", "192.168.1.77"}
	names := strings.Fields(`www.news.example cdn.video.example imap.mail.example pixel.tracker.example tiles.maps.example
		www.shop.example ads.news.example img.news.example metrics.video.example play.games.example promo.shop.example`)
	random := rand.New(rand.NewPCG(1, 1))
	popular := func(all []string) string { return all[random.IntN(1+random.IntN(len(all)))] }
	for i := range 24 * time.Hour / step {
		b.Net.Advance(step)
		awake := 1 + math.Sin(float64(i)/11)
		for range 4 + int(18*awake) + random.IntN(10) {
			b.askFrom(popular(devices), popular(names))
		}
	}
	b.askFrom(tv, strings.Repeat("a-very-long-label-", 3)+"x."+strings.Repeat("0123456789", 5)+".video.example")
	for range 30 {
		b.askFrom(popular(devices), popular(names))
	}
	b.askFrom(laptop, "www.bogus.example")
	b.askFrom(laptop, "nas.lan")
	b.askFrom(phone, "pay.shop.example")
	b.askFrom(phone, "www.shop.example")
	b.askFrom(tv, "cdn.video.example")
}
