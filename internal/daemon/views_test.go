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
	"github.com/rootward/rootward/internal/testing/testnet"
)

func TestBlockingModes(t *testing.T) {
	r := daemontest.New(t)
	r.Write("ads.txt", "||insecure.example^")
	for mode, want := range map[string][2]string{
		"nxdomain": {"NXDOMAIN", "NXDOMAIN"}, "null": {"A 0.0.0.0", "AAAA ::"}, "Refused": {"REFUSED", "REFUSED"}, "10.0.0.9": {"A 10.0.0.9", "ANSWER: 0"},
		"['10.0.0.9', 'fd00::9']": {"A 10.0.0.9", "AAAA fd00::9"}, "": {"NXDOMAIN", "NXDOMAIN"},
	} {
		r.Start("block:\n  lists: ads.txt\n  allow: OK.insecure.example\n  mode: " + mode + "\n")
		for range 2 {
			r.Want(r.Ask("ads.insecure.example"), want[0], "EDE: 15 (Blocked): (blocked by ads.txt)")
			r.Want(r.Ask("ads.insecure.example AAAA"), want[1])
			r.Want(r.Ask("ok.insecure.example"), address)
		}
	}
	r.Want(fmt.Sprint(r.Net.Queries(testnet.About("ads.insecure.example"))), "[]")
}

func TestAliasesAndAddressesInAnswersAreChecked(t *testing.T) {
	r := daemontest.New(t)
	r.Net.Zone("site.example", "stats CNAME t.insecure.example.\nok CNAME t.insecure.example.\nrebind A 192.168.1.1\nplex A 192.168.1.1\nbad A 203.0.113.5")
	r.Write("ads", "t.insecure.example")
	r.Write("allowed", "ok.site.example")
	r.Write("rpz", "32.5.113.0.203.rpz-ip CNAME .\nsearch.example CNAME www.secure.example.")
	r.Start("block: {lists: [ads, rpz], allow_lists: allowed, rebinding: true, rebinding_allow: plex.site.example}\nlocal: {records: nas.lan A 192.168.1.5}")
	for range 3 {
		r.Want(r.Ask("stats.site.example"), "NXDOMAIN", "its alias t.insecure.example.")
		r.Want(r.Ask("ok.site.example"), address)
		r.Want(r.Ask("bad.site.example"), "NXDOMAIN", "blocked by rpz")
		r.Want(r.Ask("search.example"), "CNAME www.secure.example.", address, "! ad;")
		r.Want(r.Ask("rebind.site.example"), "ANSWER: 0", "rebinding")
		r.Want(r.Ask("plex.site.example")+r.Ask("nas.lan"), "192.168.1.1", "192.168.1.5")
	}
}

func TestAListsURLIsResolvedByUsAndRefreshed(t *testing.T) {
	var body atomic.Pointer[string]
	body.Store(new("a.insecure.example\nlists.site.example\n"))
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, *body.Load()) }))
	defer web.Close()
	r := daemontest.New(t)
	r.Net.Zone("site.example", "lists A 127.0.0.1")
	config := "block: {refresh: 20ms, lists: '" + strings.Replace(web.URL, "127.0.0.1", "lists.site.example", 1) + "/ads'}"
	r.Start(config).Await("a.insecure.example", "blocked by http://lists.site.example")
	body.Store(new("b.insecure.example\n"))
	r.Await("b.insecure.example", "NXDOMAIN")
	body.Store(new("<html>"))
	r.Eventually(r.Log.String, "web page")
	r.Want(r.Start(config).Ask("b.insecure.example")+r.Ask("a.insecure.example"), "NXDOMAIN", address)
}

func TestFilesAreWatchedAndBadDataLeavesTheOld(t *testing.T) {
	t.Parallel()
	r := daemontest.New(t)
	for name, text := range map[string]string{"zone": "$INCLUDE part", "part": "nas A 10.0.0.1", "hosts": "10.0.0.1 pc", "ads": "", "data": "+tiny:10.0.0.1"} {
		r.Write(name, text)
	}
	r.Start("local: {zones: {file: zone, origin: lan}, hosts: hosts, tinydns: data}\nblock: {lists: ads}")
	for range 2 {
		r.Want(r.Ask("nas.lan")+r.Ask("a.insecure.example"), "10.0.0.1", address)
	}
	for name, text := range map[string]string{"part": "nas A 10.0.0.2", "hosts": "10.0.0.2 pc", "ads": "a.insecure.example", "data": "+tiny:10.0.0.2"} {
		r.Write(name, text)
	}
	for _, name := range []string{"nas.lan", "pc", "tiny"} {
		r.Await(name, "10.0.0.2")
	}
	r.Await("a.insecure.example", "NXDOMAIN")
	r.Write("part", "new A 10.0.0.3\nnas A oops")
	r.Eventually(r.Log.String, "part:2:7")
	r.Want(r.Ask("nas.lan")+r.Ask("new.lan"), "10.0.0.2", "!10.0.0.3")
}

func TestAnOddLineOfAHostsFileIsLoggedAndTheRestServed(t *testing.T) {
	r := daemontest.New(t)
	r.Write("hosts", "127.0.1.1\n10.0.0.1 pc")
	r.Want(r.Start("local: {hosts: hosts}").Ask("pc"), "10.0.0.1")
	r.Eventually(r.Log.String, "hosts:1:1: skipped")
	r.Write("hosts", "10.0.0.2 pc\n127.0.0.1:8080 app")
	r.Eventually(r.Log.String, "hosts:2:1: skipped")
	r.Want(r.Ask("pc"), "10.0.0.2")
}

func TestLocalAliasesAndDelegationsAreFollowed(t *testing.T) {
	r := daemontest.New(t)
	child := r.Net.Zone("sub.lan", "www A 10.0.0.7", testnet.NotDelegated())
	const aliases = "out CNAME www.secure.example.\nin CNAME out\nloop CNAME loop\n"
	delegations := "sub NS ns.sub\nns.sub A " + child.Servers[0].Addr.String() + "\ndead NS ns.dead\nns.dead A 198.18.9.9"
	r.Write("zone", aliases+delegations)
	r.Start("local: {zones: {file: zone, origin: lan}}")
	referral := daemontest.Question("www.sub.lan")
	referral.RecursionDesired = false
	for range 3 {
		r.Want(r.Ask("in.lan"), "qr aa rd ra;", "ANSWER: 3", address)
		r.Want(r.Ask("no.lan"), "NXDOMAIN", " aa ", "SOA")
		r.Want(r.Ask("loop.lan"), "SERVFAIL", "loop")
		r.Want(r.Ask("www.sub.lan"), "10.0.0.7")
		r.Want(r.Send(referral), "NS ns.sub.lan.", "!10.0.0.7", "! aa ")
		r.Want(r.Ask("www.dead.lan"), "NS ns.dead.lan.", "EDE: 22")
	}
}

func TestCachedRepliesNeverCrossViews(t *testing.T) {
	r := daemontest.New(t)
	r.Write("strict", "games.insecure.example")
	const views = `
server: {whoami: whoami.lan}
local: {records: nas.lan A 10.0.0.1}
views:
  - {name: kids, clients: 10.2.0.0/16, block: {lists: strict}}
  - {name: guests, clients: private, local: {records: []}}
`
	from := func(client, name string) string {
		m := daemontest.Question(name)
		m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_SUBNET{Family: 1, SourceNetmask: 32, Address: net.ParseIP(client)}}
		return r.Send(m)
	}
	r.Start(views + "proxies: loopback")
	for range 3 {
		r.Want(r.Ask("games.insecure.example")+r.Ask("nas.lan")+r.Ask("whoami.lan"), address, "10.0.0.1", "0 IN A 127.0.0.1")
		r.Want(from("10.2.0.1", "games.insecure.example")+from("10.2.0.1", "nas.lan"), "Blocked", "10.0.0.1", "10.2.0.1/32/32")
		r.Want(from("10.3.0.1", "games.insecure.example")+from("10.3.0.1", "nas.lan"), address, "!10.0.0.1")
		r.Want(from("10.3.0.1", "whoami.lan TXT"), `TXT "10.3.0.1"`)
	}
	r.Start(views)
	r.Want(from("10.2.0.1", "games.insecure.example"), address)
	r.Want(r.Start("views: {clients: loopback, block: {lists: strict}}").Ask("games.insecure.example"), "Blocked")
}

func TestTheServersNameAndVersionCanBeHidden(t *testing.T) {
	r := daemontest.New(t)
	r.Options.Version = "v9"
	all := func() (text string) {
		for _, name := range []string{"version.server", "VERSION.bind", "id.server", "hostname.bind"} {
			m := daemontest.Question(name + " TXT")
			m.Question[0].Qclass = dns.ClassCHAOS
			m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_NSID{}}
			text += r.Send(m)
		}
		return text
	}
	r.Start("server: {identity: a1}")
	r.Want(all(), `VERSION.bind. 0 CH TXT "rootward v9"`, `id.server. 0 CH TXT "a1"`, "NSID: 6131", "!REFUSED")
	r.Start(`server: {identity: "", version: ""}`)
	r.Want(all(), "REFUSED", "!NOERROR", "!NSID")
}

func TestCheckReportsEveryFile(t *testing.T) {
	r := daemontest.New(t)
	for name, text := range map[string]string{"ads": "a.example\n||b.example/x\nc.example", "zone": "a A 1", "hosts": "\nnas 10.0.0.1"} {
		r.Write(name, text)
	}
	r.Configure("block: {lists: [ads, missing, 'https://lists.example/a']}\nlocal: {zones: {file: zone, origin: lan}, hosts: hosts}")
	var report strings.Builder
	err := daemon.Check(r.Options, &report)
	r.Want(report.String(), `ads: 2 entries taken, 1 skipped (the first at line 2: "||b.example/x")`, "not fetched yet", "!valid")
	r.Want(fmt.Sprint(err), `zone:1:5: bad A A: "1"`, "missing: no such file")
	r.Want(report.String(), `hosts:2:1: skipped: not an IP address: "nas"`)
}
