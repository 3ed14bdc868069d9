//go:build interop

package browser

import (
	"context"
	"fmt"
	"net"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/wire"
)

// home gives the daemon a fixed address, at which a page finds it again after a restart.
const home = `
admin: {listen: "127.0.0.1:8053"}
`

const (
	toast = "#toast"
	undo  = "#toast-undo"
)

// browser is a user at Chromium, beside a daemon.
type browser struct {
	*daemontest.Rig
	ctx context.Context
}

// newBrowser needs a network namespace of its own, all of whose addresses are then this machine's.
func newBrowser(t *testing.T) browser {
	for _, command := range []string{"link set lo up", "address add 192.168.1.1/24 dev lo"} {
		if out, err := exec.Command("ip", strings.Fields(command)...).CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE 192.168.1.1"),
		chromedp.StartTimeout(time.Minute),
	)
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	rig := daemontest.New(t)
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(func() { closeTab(); stop() })
	b := browser{rig, ctx}
	b.do(chromedp.EmulateViewport(1280, 900))
	return b
}

func (b browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.T.Helper()
	b.Must(chromedp.Do(b.ctx, actions...))
}

// signIn opens the link that "rootward dashboard" prints.
func (b browser) signIn() {
	b.T.Helper()
	b.do(chromedp.Navigate(b.Client().DashboardURL()))
	b.see("#network", "online")
}

func (b browser) evaluate(expression string) string {
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](fmt.Sprintf("String(%s)", expression)))
	if err != nil {
		return err.Error() // the page may be loading
	}
	return text
}

// await waits for the value of a JavaScript expression to hold part.
func (b browser) await(expression, part string) {
	b.T.Helper()
	b.Eventually(func() string {
		time.Sleep(20 * time.Millisecond) // leaves the page time to work
		return b.evaluate(expression)
	}, part)
}

// visible is an expression for the elements that match and are shown.
func visible(selector string) string {
	return fmt.Sprintf("[...document.querySelectorAll(%q)].filter(e => e.checkVisibility())", selector)
}

func textOf(selector string) string { return visible(selector) + ".map(e => e.innerText).join(' ')" }

// see waits for the elements that match to show each part.
func (b browser) see(selector string, parts ...string) {
	b.T.Helper()
	for _, part := range parts {
		b.await(textOf(selector), part)
	}
}

// count waits for n elements that match to be shown.
func (b browser) count(selector string, n int) {
	b.T.Helper()
	b.await(fmt.Sprintf("`(${%s.length})`", visible(selector)), fmt.Sprintf("(%d)", n))
}

func (b browser) click(selector string) {
	b.T.Helper()
	b.do(chromedp.MouseClickXY(b.aim(selector)))
}

// aim returns the middle of the first element that matches, once that is in sight and nothing covers it.
func (b browser) aim(selector string) (x, y float64) {
	b.T.Helper()
	aim := fmt.Sprintf(`(() => {
		const target = %s[0];
		if (!target) return 'nothing matches ' + %q;
		target.scrollIntoView({block: 'nearest'});
		const box = target.getBoundingClientRect(), x = box.x + box.width / 2, y = box.y + box.height / 2;
		return target.contains(document.elementFromPoint(x, y)) ? 'aimed at ' + x + ' ' + y : 'it is covered';
	})()`, visible(selector), selector)
	b.Eventually(func() string {
		result := b.evaluate(aim)
		_, _ = fmt.Sscanf(result, "aimed at %f %f", &x, &y) // any other result is tried again
		return result
	}, "aimed at")
	return x, y
}

func labelled(start string) string { return fmt.Sprintf("[aria-label^=%q]", start) }

func (b browser) open(page string) {
	b.T.Helper()
	b.click(fmt.Sprintf(`nav a[href="#%s"]`, page))
	b.count("#"+page+"-page", 1)
}

// fill replaces what a field holds.
func (b browser) fill(selector, text string) {
	b.T.Helper()
	b.click(selector)
	b.evaluate("document.activeElement.select()")
	_, err := chromedp.Call(b.ctx, input.InsertText, input.InsertTextParams{Text: text})
	b.Must(err)
}

// choose picks from a menu, whose own window a headless browser does not have.
func (b browser) choose(selector, label string) {
	b.T.Helper()
	b.await(fmt.Sprintf(`(() => {
		const menu = %s[0];
		[...menu.options].find(option => option.text.includes(%q)).selected = true;
		for (const type of ['input', 'change']) menu.dispatchEvent(new Event(type, {bubbles: true}));
		return 'it is chosen';
	})()`, visible(selector), label), "it is chosen")
}

func (b browser) press(keys string) {
	b.T.Helper()
	b.do(chromedp.KeyEvent(keys))
}

func (b browser) undo() {
	b.T.Helper()
	b.click(undo)
	b.see(toast, "Undone.")
}

func (b browser) preferColours(scheme string) {
	features := []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: scheme}}
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: features})
	b.Must(err)
}

// askFrom sends a device's query, and returns the reply as dig would show it.
func (b browser) askFrom(device, question string) string {
	dialer := &net.Dialer{LocalAddr: &net.UDPAddr{IP: net.ParseIP(device)}}
	client := dns.Client{Timeout: daemontest.Patience, Dialer: dialer}
	reply, _, err := client.Exchange(daemontest.Question(question), b.Daemon.Addr(wire.UDP).String())
	b.Must(err)
	return reply.String()
}
