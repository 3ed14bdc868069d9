package daemon_test

import (
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/daemon"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/wire"
)

func TestOneClientsDecisionNeverReachesAnother(t *testing.T) {
	r := daemontest.New(t)
	from := func(client, name string) string {
		m := daemontest.Question(name)
		m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_SUBNET{Family: 1, SourceNetmask: 32, Address: net.ParseIP(client)}}
		return r.Send(m)
	}
	const names = "ads.insecure.example CNAME .\n"
	r.Write("rpz", names)
	r.Start("proxies: loopback\nblock: {lists: rpz}")
	for range 3 {
		r.Want(from("10.0.0.1", "www.secure.example"), address)
	}
	r.Write("rpz", names+"32.1.0.0.10.rpz-client-ip CNAME .\n32.2.0.0.10.rpz-client-ip CNAME rpz-passthru.\n32.3.0.0.10.rpz-client-ip CNAME www.insecure.example.")
	r.Eventually(func() string { return from("10.0.0.1", "www.secure.example") }, "NXDOMAIN")
	r.Eventually(func() string { return from("10.0.0.2", "ads.insecure.example") }, address)
	for range 3 {
		r.Want(from("10.0.0.1", "www.secure.example"), "NXDOMAIN", "for the client 10.0.0.1")
		r.Want(from("10.0.0.3", "www.secure.example"), "CNAME www.insecure.example.", address)
		r.Want(from("10.0.0.9", "www.secure.example"), address, "!CNAME")
		r.Want(from("10.0.0.2", "ads.insecure.example"), address)
		r.Want(from("10.0.0.9", "ads.insecure.example"), "NXDOMAIN")
	}
}

func TestNameServerRulesHoldForCachedAnswers(t *testing.T) {
	r := daemontest.New(t)
	server := r.Net.Zone("bad.example", "www A 192.0.2.66").Servers[0]
	r.Net.Zone("site.example", "alias CNAME www.bad.example.")
	labels := strings.Split(server.Addr.String(), ".")
	slices.Reverse(labels)
	for rule, want := range map[string]string{
		"ns1.bad.example.rpz-nsdname":                   "its name server ns1.bad.example.",
		"32." + strings.Join(labels, ".") + ".rpz-nsip": "its name server at " + server.Addr.String(),
	} {
		blocks := func() {
			t.Helper()
			for range 3 {
				r.Want(r.Ask("www.bad.example"), "NXDOMAIN", want)
				r.Want(r.Ask("alias.site.example"), "NXDOMAIN", want)
				r.Want(r.Ask("www.secure.example"), address, " ad;")
			}
		}
		r.Write("rpz", rule+" CNAME .")
		r.Start("block: {lists: rpz}\ncache: {persist: false}")
		blocks()
		r.Daemon.Resolver().Cache().Delete(cache.Key{Name: wire.MustName("bad.example"), Type: wire.TypeNS, Kind: cache.KindDelegation})
		r.Daemon.Resolver().Cache().Replies.Invalidate()
		blocks()
	}
}

func TestRebindingProtectionCoversHTTPSRecords(t *testing.T) {
	r := daemontest.New(t)
	r.Net.Zone("site.example", "in HTTPS 1 . ipv4hint=192.168.1.1\nout HTTPS 1 . ipv4hint=192.0.2.7")
	r.Start("block: {rebinding: true}")
	for range 3 {
		r.Want(r.Ask("in.site.example HTTPS"), "ANSWER: 0", "rebinding")
		r.Want(r.Ask("out.site.example HTTPS"), "192.0.2.7")
	}
}

func TestATransferredZoneHasAPlaceAmongTheLists(t *testing.T) {
	r := daemontest.New(t)
	r.Write("ads", "ads.example")
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	r.Must(err)
	defer silent.Close()
	zone := fmt.Sprintf("rpz: {zone: feed.example, primaries: '%s'}", silent.Addr())
	for config, want := range map[string]string{
		"block: {lists: ads, " + zone + "}":                                                                  "ads rpz://feed.example",
		"block: {lists: ['RPZ://Feed.Example.', ads], " + zone + "}":                                         "rpz://feed.example ads",
		"block: {lists: ads, " + zone + "}\nviews: {clients: private, block: {lists: 'rpz://feed.example'}}": "ads",
	} {
		var got []string
		for _, list := range r.Start(config).Daemon.Filter().InUse()[2:] {
			got = append(got, list.Name)
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: got %q", config, got)
		}
	}
}

func TestMistakesAboutTransferredZonesAreNamed(t *testing.T) {
	r := daemontest.New(t)
	for config, want := range map[string]string{
		"lists: 'rpz://feed.example'":                                         "names no zone in block.rpz",
		"rpz: {zone: a}":                                                      `needs "primaries"`,
		"rpz: {zone: a, primaries: ':53'}":                                    "without an address",
		"rpz: {zone: a, primaries: 127.0.0.1, key_file: gone}":                "key_file of the policy zone a.",
		"rpz: [{zone: a, primaries: 127.0.0.1}, {zone: A, primaries: '::1'}]": "twice",
	} {
		r.Configure("block: {" + config + "}")
		r.Want(fmt.Sprint(daemon.Check(r.Options, io.Discard)), want)
	}
}
