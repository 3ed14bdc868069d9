package server

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

const pool = `pool A 192.0.2.1
	pool A 192.0.2.2
	pool A 192.0.2.3
	pool AAAA 2001:db8::1
	pool AAAA 2001:db8::2
	pool AAAA 2001:db8::3
	behind CNAME pool`

func TestAddressesTakeTurnsAtComingFirst(t *testing.T) {
	r := newRig(t)
	r.Zone("b.example", pool, testnet.Signed())
	for _, text := range []string{"pool.b.example A", "pool.b.example AAAA do", "behind.b.example A do", "behind.b.example AAAA"} {
		first := map[string]bool{}
		for range 100 {
			var addresses []string
			for _, rr := range r.send(question(text)).Answer {
				if t := rr.Header().Rrtype; t == dns.TypeA || t == dns.TypeAAAA {
					addresses = append(addresses, dns.Field(rr, 1))
				}
			}
			if len(addresses) != 3 || addresses[0] == addresses[1] || addresses[1] == addresses[2] || addresses[0] == addresses[2] {
				t.Fatalf("%s: got %v", text, addresses)
			}
			first[addresses[0]] = true
		}
		if len(first) != 3 {
			t.Errorf("%s: only %v came first", text, first)
		}
		query, _ := question(text).Pack()
		req, buf := r.request(query), make([]byte, 0, 4096)
		if n := testing.AllocsPerRun(10, func() { buf, _ = r.Handle(buf[:0], req) }); n > 0 {
			t.Errorf("%s: a hit allocates %v times", text, n)
		}
	}
}

func TestANYHasTheAddressesAndMailServers(t *testing.T) {
	r := newRig(t)
	r.Zone("b.example", pool+"\npool MX 10 mail\npool TXT text\ntext TXT alone", testnet.Signed())
	r.Zone("c.example", "www A 192.0.2.1").Script(testnet.When(testnet.OfType(dns.TypeMX), testnet.Rcode(dns.RcodeServerFailure)))
	for range 3 {
		r.want(r.ask("pool.b.example ANY ad"), "A 192.0.2.3", "AAAA 2001:db8::3", "MX 10", " ad;")
		r.want(r.ask("text.b.example ANY"), "ANSWER: 1", "alone")
		r.want(r.ask("behind.b.example ANY"), "ANSWER: 1", "CNAME")
		r.want(r.ask("none.b.example ANY"), "NXDOMAIN")
		r.want(r.ask("www.c.example ANY"), "SERVFAIL")
	}
	m := question("pool.b.example ANY")
	m.Question[0].Qclass = dns.ClassANY
	r.want(r.send(m), "CLASS255", "IN MX 10")
}

func TestAnAddressThatMayBeForgedGetsOnlyASmallReplyToANY(t *testing.T) {
	r := newRig(t)
	r.client = "198.51.100.1"
	r.want(r.ask("www.a.example ANY edns"), "A 192.0.2.1")
	r.want(r.ask("mid.a.example ANY edns"), " tc", "ANSWER: 0")
	r.protocol = wire.TCP
	r.want(r.ask("mid.a.example ANY edns"), "ANSWER: 12")
}

func TestANYShowsNothingThatRebindingProtectionHides(t *testing.T) {
	r := newRig(t, func(o *Options) { o.Views[0].Filter.Rebinding = func(wire.Name) bool { return true } })
	r.Zone("b.example", "inside TXT first\ninside A 192.168.1.1")
	r.want(r.ask("inside.b.example ANY"), "!192.168.1.1")
}

func TestDNS64HidesNeitherAFailureNorAnAddressFromTheRules(t *testing.T) {
	for _, prefix := range []string{"2001:db8:64::", "fd00:64::"} {
		r := newRig(t, func(o *Options) {
			o.DNS64 = netip.MustParsePrefix(prefix + "/96")
			o.Views[0].Filter.Rebinding = func(wire.Name) bool { return true }
		})
		r.Zone("b.example", fmt.Sprintf("inside A 192.168.1.1\nembedded AAAA %sc0a8:101", prefix))
		for range 3 {
			r.want(r.ask("www.bad.example AAAA edns"), "SERVFAIL", "EDE: 6")
			r.want(r.ask("inside.b.example AAAA edns"), "ANSWER: 0", "192.168.1.1")
			r.want(r.ask("embedded.b.example AAAA"), "ANSWER: 0")
			r.want(r.ask("www.a.example AAAA"), strings.TrimSuffix(prefix, ":")+":c000:201")
		}
	}
}
