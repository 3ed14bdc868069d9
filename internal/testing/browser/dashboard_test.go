//go:build interop

package browser

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/netns"
)

type browser struct {
	*daemontest.Rig
	ctx context.Context
}

func newBrowser(r *daemontest.Rig) browser {
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox)
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	r.T.Cleanup(func() { closeTab(); stop() })
	return browser{r, ctx}
}

func (b browser) do(actions ...chromedp.Action[chromedp.Void]) {
	b.T.Helper()
	b.Must(chromedp.Do(b.ctx, actions...))
}

// await waits for the value of a JavaScript expression to hold part.
func (b browser) await(expression, part string) {
	b.T.Helper()
	b.Eventually(func() string {
		text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string](fmt.Sprintf("String(%s)", expression)))
		b.Must(err)
		return text
	}, part)
}

func TestTheDashboard(t *testing.T) {
	if !netns.Isolated(t) {
		return
	}
	if out, err := exec.Command("ip", "link", "set", "lo", "up").CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	const page, markup = "document.body.innerText", `<img/src=x/onerror=window.hacked=1>`
	b := newBrowser(daemontest.New(t).Start(""))
	b.do(chromedp.Navigate("http://" + b.AdminAddr().String()))
	b.await(page, "Sign in")
	b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(b.Client().DashboardURL()))
	b.await(page, "resolving from the root servers")
	b.await("location.hash === ''", "true")

	for _, name := range []string{markup + ".bogus.example", "www.secure.example", "ads.insecure.example"} {
		b.Ask(name)
	}
	b.await("failures.innerText", markup)
	b.await("queries.innerText", markup)
	b.await("[window.hacked, document.images.length, performance.getEntriesByType('resource').every(r => r.name.startsWith(location.origin))]", ",1,true")
	b.await("document.querySelector('#rate-chart polyline')?.points.length > 0", "true")

	for _, step := range [][2]string{{"Block", "Blocked"}, {"Allow", daemontest.Address}} {
		selector := fmt.Sprintf(`document.querySelector('button[aria-label="%s ads.insecure.example."]')`, step[0])
		b.await("("+selector+"?.click(), notice.innerText)", "ads.insecure.example. is "+map[string]string{"Block": "blocked", "Allow": "allowed"}[step[0]])
		b.Want(b.Ask("ads.insecure.example"), step[1])
	}

	b.do(chromedp.Focus("#pause"), chromedp.KeyEvent(kb.Tab+"www.bogus.example"+kb.Enter))
	b.await("summary.innerText", "must re-sign it")
	b.await("chain.innerText + waterfall.innerText", "referral to bogus.example.")

	b.do(chromedp.EmulateViewport(360, 740))
	dark := emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: "dark"}}}
	_, err := chromedp.Call(b.ctx, emulation.SetEmulatedMedia, dark)
	b.Must(err)
	b.await("[document.documentElement.scrollWidth <= 360, getComputedStyle(document.body).backgroundColor]", "true,rgb(17, 22, 20)")
}
