package cli

import (
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
)

func TestAQueryIsFoundByItsDevicesNameAfterARestart(t *testing.T) {
	const settings = "history: {keep: 168h}\nblock: {lists: ads.txt}\nlocal: {records: [1.0.0.127.in-addr.arpa PTR phone.lan]}"
	r := daemontest.New(t)
	r.Write("ads.txt", "tracker.insecure.example\n")
	r.Net.Zone("shop.example", "cdn CNAME tracker.insecure.example.")
	r.Start(settings)
	for _, question := range []string{"www.secure.example", "www.secure.example MX", "cdn.shop.example", "www.bogus.example"} {
		r.Ask(question)
	}
	r.Start(settings)
	r.Want(run(r, "history", "Phone", "--blocked"), "phone.lan (127.0.0.1)", "cdn.shop.example.",
		"ads.txt (the rule tracker.insecure.example, for its alias tracker.insecure.example.)", "!www", "exit 0")
	r.Want(run(r, "history", "--client", "phone", "--failed"), "SERVFAIL: ", "expired", "!shop")
	r.Want(run(r, "history", "secure", "--since", "10m"), "A 192.0.2.1", "no such record", "!bogus", "!memory")
	r.Want(run(r, "history", "--limit", "3"), "add --before 2.", "!192.0.2.1")
	r.Want(run(r, "history", "--before", "2", "--json"), `"answer":["A 192.0.2.1"]`, "!bogus")
	r.Want(run(r, "history", "--since", "noon"), "such as 10m", "exit 1")
	r.Want(run(r, "history", "shop", "--clear")+run(r, "history"), "takes no text or filter", "exit 1", "cdn.shop")
	r.Want(run(r, "history", "--clear")+run(r, "history"), "Erased", "No query matches.")
}

func TestAReloadTurnsTheHistoryOnAndOff(t *testing.T) {
	r := daemontest.New(t).Start("")
	reload := func(settings string) string {
		r.Configure(settings)
		return run(r, "reload") + run(r, "status")
	}
	r.Ask("before.insecure.example")
	r.Want(run(r, "status")+run(r, "history"), "off; history.keep turns it on", "before.insecure", "in memory")
	r.Want(reload("history: {size: 8MiB}"), "needs history.keep too")
	r.Want(reload("history: {keep: 1h, size: 100KiB}"), "at least 1MiB")
	r.Want(reload("history: {keep: 7d, size: 8MiB}\nadmin: {recent_queries: false}"), "of 8 MiB on disk", "!restart")
	r.Ask("during.insecure.example")
	r.Want(run(r, "history")+r.API("GET /api/v1/queries"), "during.insecure", "!before.insecure", "200 []")
	r.Want(reload(""), "is still on disk")
	r.Want(run(r, "history", "--clear")+run(r, "status"), "Erased", "!still on disk")
}

func TestAHistoryThatCannotBeSavedShowsInTheStatusAndMetrics(t *testing.T) {
	r := daemontest.New(t)
	r.Write("state/history.db/in-the-way", "")
	r.Start("history: {keep: 1h}")
	r.Want(r.Ask("www.secure.example"), daemontest.Address)
	r.Eventually(func() string { return r.API("GET /metrics") }, "rootward_history_dropped_total 1\n")
	r.Want(run(r, "status"), "not being saved", "not an ordinary file; 1 queries dropped")
	r.Want(r.API("GET /metrics")+run(r, "history"), "rootward_history_failing 1", "www.secure.example.")
}

func TestTextFromTheNetworkCannotSteerTheTerminal(t *testing.T) {
	if got := printable("café\x1b[2J\t\n\u202e…"); strings.ReplaceAll(got, "\ufffd", "?") != "café?[2J???…" {
		t.Errorf("%q", got)
	}
}
