package daemon_test

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/daemontest"
)

// askFor needs "proxies: loopback".
func askFor(r *daemontest.Rig, client, question string) string {
	m := daemontest.Question(question)
	m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_SUBNET{Family: 1, SourceNetmask: 32, Address: net.ParseIP(client)}}
	return r.Send(m)
}

func TestTheCheckTheTraceAndTheRecordGiveTheHandlersDecision(t *testing.T) {
	r := daemontest.New(t)
	r.Net.Zone("site.example", "stats CNAME t.insecure.example.")
	r.Write("ads", "||t.insecure.example^\nnas.lan")
	r.Write("strict", "games.insecure.example")
	r.Start(`
proxies: loopback
block: {lists: ads}
local: {records: [nas.lan A 10.0.0.1, old.lan CNAME t.insecure.example.]}
views: {name: kids, clients: 10.2.0.0/16, block: {lists: strict}}`)
	const byAlias = `"list":"ads","rule":"||t.insecure.example^","alias":"t.insecure.example.","view":"default"`
	const inView = `"list":"strict","rule":"games.insecure.example","view":"kids"`
	const repeats = 4 // the last replies are packed ones
	for range repeats {
		r.Want(r.Ask("stats.site.example")+r.Ask("old.lan"), "!NOERROR")
		r.Want(askFor(r, "10.2.0.1", "games.insecure.example"), "NXDOMAIN")
	}
	recent := r.API("GET /api/v1/queries")
	r.Want(fmt.Sprint(strings.Count(recent, byAlias), strings.Count(recent, inView)), fmt.Sprint(2*repeats, repeats))
	for _, route := range []string{"GET /api/v1/blocks/%s?", "GET /api/v1/trace?name=%s&"} {
		check := func(name, query string) string { return r.API(fmt.Sprintf(route, name) + query) }
		r.Want(check("stats.site.example", ""), `"outcome":"blocked",`+byAlias, `"outcome":"resolved","view":"kids"`)
		r.Want(check("old.lan", ""), byAlias)
		r.Want(check("games.insecure.example", ""), `"outcome":"resolved","view":"default"`, inView)
		r.Want(check("games.insecure.example", "client=10.2.0.1"), inView, `!"default"`)
		r.Want(check("games.insecure.example", "view=kids"), inView)
		r.Want(check("nas.lan", ""), `"outcome":"local"`, `!"ads"`)
		r.Want(check("www.bogus.example", ""), `"unresolved":`)
		r.Want(check("a.example", "view=none")+check("a.example", "client=phone"), "no such view", "must be an IP address", "!200")
	}
	r.API(`PUT /api/v1/pause {"duration":"1h"}`)
	r.Want(r.API("GET /api/v1/blocks/stats.site.example"), `"blocked":false,"outcome":"paused",`+byAlias)
}

func TestRulesForClientsAndTypesHoldForCachedReplies(t *testing.T) {
	r := daemontest.New(t)
	r.Net.Zone("site.example", "stats CNAME one.insecure.example.\nboth A 192.0.2.1\nboth AAAA 2001:db8::1")
	r.Start(`
proxies: loopback
block:
  rules:
    - "||one.insecure.example^$client=10.0.0.1"
    - "||most.insecure.example^$client=~10.0.0.1"
    - "||both.site.example^$dnstype=AAAA"
    - "||secure.example^$dnsrewrite=www.secure.example"`)
	for _, client := range strings.Fields("10.0.0.1 10.0.0.1 10.0.0.1 10.0.0.2 10.0.0.2 10.0.0.2 10.0.0.1 10.0.0.2") {
		one, most := "NXDOMAIN", address
		if client != "10.0.0.1" {
			one, most = most, one
		}
		r.Want(askFor(r, client, "one.insecure.example"), one)
		r.Want(askFor(r, client, "stats.site.example"), one)
		r.Want(askFor(r, client, "most.insecure.example"), most)
		r.Want(askFor(r, client, "both.site.example"), address)
		r.Want(askFor(r, client, "both.site.example AAAA"), "NOERROR", "ANSWER: 0", "Blocked")
		r.Want(askFor(r, client, "search.secure.example"), "CNAME www.secure.example.", address, "! ad;")
	}
}

func TestOnlyATrustedURLMaySendNamesElsewhere(t *testing.T) {
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, "ads.insecure.example\n|bank.insecure.example^$dnsrewrite=203.0.113.9\n")
	}))
	defer web.Close()
	r := daemontest.New(t).Start("block: {lists: '" + web.URL + "'}")
	r.Eventually(r.Log.String, "block.trusted_lists")
	r.Want(r.Ask("ads.insecure.example")+r.Ask("bank.insecure.example"), "NXDOMAIN", address)
	r.Want(r.Start("").API(`POST /api/v1/lists {"url":"`+web.URL+`"}`), "block.trusted_lists")
	r.Want(r.Ask("ads.insecure.example")+r.Ask("bank.insecure.example"), "NXDOMAIN", address)
	r.Start("block: {trusted_lists: '"+web.URL+"'}").Await("bank.insecure.example", "203.0.113.9")
}

func TestAFailingListShowsInTheStatusAndTheMetrics(t *testing.T) {
	var up atomic.Bool
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if !up.Load() {
			w.WriteHeader(http.StatusNotFound)
		}
		fmt.Fprint(w, "ads.example\n")
	}))
	defer web.Close()
	r := daemontest.New(t).Start("block: {refresh: 10ms}\nviews: {clients: 10.0.0.0/8, block: {lists: ['" + web.URL + "/a?1', '" + web.URL + "/a?2']}}")
	status := func() string { return r.API("GET /api/v1/status") }
	metrics := func() string { return r.API("GET /metrics") }
	r.Eventually(metrics, `rootward_list_failing{list="`+web.URL+`/a"} 1`)
	r.Want(status(), `"error":"the server answered with HTTP status 404","failing_since":"`, "!last_success", "/a (2)")
	up.Store(true)
	r.Eventually(metrics, `rootward_list_failing{list="`+web.URL+`/a"} 0`)
	up.Store(false)
	r.Eventually(status, `"entries":1,"skipped":0,"error":"the server`)
	r.Want(status()+metrics(), `"last_success":"`, "rootward_list_last_success_timestamp_seconds{")
}

func TestAListThatGivesLittleIsWarnedOf(t *testing.T) {
	r := daemontest.New(t)
	r.Write("bind", `zone "ads.example" { type master; };`)
	r.Start("block: {lists: bind, rules: '||a.example^$client=Mom'}")
	r.Eventually(r.Log.String, "a list may not do what you expect")
	var report strings.Builder
	r.Must(daemon.Check(r.Options, &report))
	r.Want(report.String(), `warning: list bind: it holds no entry that Rootward can use; it begins with line 1: "zone`, `block.rules: $client names "Mom"`)
	r.Write("bind", "$TTL 60\nads.example CNAME .\nodd A 1")
	r.Eventually(r.Log.String, "skipped line 3")
	r.Want(r.Ask("ads.example"), "Blocked")
}

func TestFirefoxsCanaryIsDeniedWhileAListIsInUse(t *testing.T) {
	const canary = "use-application-dns.net"
	r := daemontest.New(t)
	r.Net.Zone(canary, "@ A "+address)
	r.Write("ads", "ads.example\n@@||"+canary+"^")
	for config, want := range map[string]string{
		"":                                  address,
		"block: {allow_lists: ads}":         address,
		"block: {lists: ads, mode: 'null'}": "NXDOMAIN",
		"block: {lists: ads, firefox_canary: false}":      address,
		"block: {lists: ads, allow: " + canary + "}":      address,
		"views: {clients: loopback, block: {lists: ads}}": "NXDOMAIN",
	} {
		r.Want(config+r.Start(config).Ask(canary), want)
	}
	r.Start("block: {lists: ads}").API(`PUT /api/v1/pause {"duration":"1h"}`)
	r.Want(r.Ask(canary+" AAAA"), "NXDOMAIN", "block.firefox_canary")
}
