package resolver_test

// Ways in which signed zones are really set up, and really broken.

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// signed returns one RRset and key's signature on it.
func signed(key *testnet.Key, text string) []dns.RR {
	set := testnet.Records(".", text)
	return append(set, key.Sign(set, time.Now().Add(-day), time.Now().Add(day)))
}

func TestACNAMEAtTheApex(t *testing.T) {
	each(t, map[string][]testnet.Option{"unsigned": nil, "signed": {testnet.Signed()}}, func(w *world, options []testnet.Option) {
		w.Zone("target.example", site, testnet.Signed())
		w.Zone("a.example", site+"@ CNAME www.target.example.\nlater A "+address, options...)
		w.ask("a.example").has(address)
		w.ask("www.a.example").has(address)
		time.Sleep(10 * time.Minute) // the denial of DS ends before the CNAME
		o := w.ask("later.a.example").has(address)
		o.want(o.Authentic == (options != nil), "the zone's own verdict")
	})
}

func TestAliasesBetweenSignedAndUnsignedZones(t *testing.T) {
	scenario(t, func(w *world) {
		links := site + "plain CNAME www.plain.example.\nsigned CNAME www.other.example.\nbad CNAME www.bad.example.\nback CNAME signed.plain.example."
		w.Zone("signed.example", links, testnet.Signed())
		w.Zone("plain.example", links)
		w.Zone("other.example", site, testnet.Signed())
		w.Zone("bad.example", site, testnet.Signed()).Script(testnet.Tamper)
		w.ask("signed.signed.example").has(address).secure()
		for _, name := range []string{"plain.signed", "signed.plain", "back.signed"} {
			w.ask(name + ".example").has(address).insecure()
		}
		w.ask("bad.signed.example").bogus()
		w.ask("bad.plain.example").bogus()
	})
}

func TestParentAndChildOnOneServer(t *testing.T) {
	each(t, denialKinds(), func(w *world, kind testnet.Option) {
		shared := testnet.On(w.Zone("a.example", site, kind).Servers...)
		w.Zone("signed.x.a.example", site, kind, shared)
		w.Zone("plain.x.a.example", site, shared)
		w.ask("www.signed.x.a.example").has(address).secure()
		w.ask("www.plain.x.a.example").has(address).insecure()
		w.ask("no.plain.x.a.example").nxdomain().insecure()
	})
}

func TestAnUnsignedChildWithBadDSDenials(t *testing.T) {
	scenario(t, func(w *world) {
		server := w.Zone("a.example", "", testnet.Signed()).Servers[0]
		w.Zone("plain.a.example", "x.y A "+address, testnet.On(server))
		w.Zone("island.plain.a.example", site, testnet.On(server), testnet.Signed(), testnet.NoDS())
		server.Script(testnet.When(func(q testnet.Query) bool {
			return q.Type == dns.TypeDS && strings.HasSuffix(q.Name, ".plain.a.example.")
		}, testnet.Rcode(dns.RcodeServerFailure)))
		w.ask("x.y.plain.a.example").has(address).insecure()
		w.ask("www.island.plain.a.example").has(address).insecure()
	})
}

func TestASignedDNAME(t *testing.T) {
	scenario(t, func(w *world) {
		long := strings.Repeat(strings.Repeat("x", 60)+".", 3)
		w.Zone("b.example", "* A "+address, testnet.Signed())
		w.Zone("a.example", "old DNAME b.example.\nfar DNAME "+long+"b.example.", testnet.Signed()).Script(testnet.Edit(func(m *dns.Msg) {
			for _, rr := range m.Answer {
				if cname, ok := rr.(*dns.CNAME); ok {
					cname.Target = "forged.example."
				}
			}
		}))
		for _, label := range []string{"www", "other", "www"} {
			w.ask(label + ".old.a.example").has("DNAME b.example.").has("CNAME " + label + ".b.example.").has(address).secure()
		}
		w.check(len(w.Queries(testnet.About("other.old.a.example"))) == 0, "the cached DNAME was not used")
		o := w.ask(strings.Repeat("y", 63) + ".far.a.example")
		o.want(o.Rcode == wire.YXDomain && len(o.Records) == 1, "YXDOMAIN and the DNAME")
	})
}

func TestACachedDenialAtACutOrDNAMESaysNothingBelow(t *testing.T) {
	each(t, denialKinds(), func(w *world, kind testnet.Option) {
		w.Zone("target.example", site)
		w.Zone("a.example", "moved DNAME target.example.", kind)
		w.Zone("child.a.example", site+"@ A "+address)
		for i := range 40 { // enough to have seen the whole chain
			w.ask(fmt.Sprintf("%c%d.a.example", 'a'+i%26, i)).nxdomain()
		}
		w.ask("child.a.example DS").noData()
		w.ask("moved.a.example MX").noData()
		for _, name := range []string{"www.child", "child", "www.moved"} {
			w.ask(name + ".a.example").has(address)
		}
	})
}

func TestSignaturesAndProofsThatOverreach(t *testing.T) {
	type forgery func(own, other *testnet.Key, m *dns.Msg)
	each(t, map[string]forgery{
		"NSEC leads out of the zone": func(own, _ *testnet.Key, m *dns.Msg) {
			m.Rcode = dns.RcodeNameError
			m.Answer = nil
			m.Ns = signed(own, "bada.example. NSEC zzz.example. NS SOA RRSIG NSEC")
		},
		"fewer labels than the signer": func(own, _ *testnet.Key, m *dns.Msg) {
			m.Answer = signed(own, "www.bada.example. A "+address)
			m.Answer[1].(*dns.RRSIG).Labels = 1
		},
		"the signer is no ancestor": func(_, other *testnet.Key, m *dns.Msg) { m.Answer = signed(other, "www.bada.example. A "+address) },
	}, func(w *world, forge forgery) {
		other := w.Zone("a.example", "", testnet.Signed()).Key()
		z := w.Zone("bada.example", site, testnet.Signed())
		z.Script(testnet.When(testnet.OfType(dns.TypeA), testnet.Edit(func(m *dns.Msg) { forge(z.Key(), other, m) })))
		w.ask("www.bada.example").bogus()
	})
}

func TestADSSetThatCannotBeUsed(t *testing.T) {
	scenario(t, func(w *world) {
		digest := strings.Repeat("ab", 32)
		for _, name := range []string{"algorithm", "digest", "mixed"} {
			w.Zone(name+".example", site, testnet.Signed(), testnet.NoDS())
		}
		w.TLD.Add(fmt.Sprintf("algorithm DS 1 200 2 %[1]s\ndigest DS 1 13 200 %[1]s\nmixed DS 1 200 2 %[1]s\nmixed DS 1 13 2 %[1]s", digest))
		w.ask("www.algorithm.example").has(address).insecure().says(wire.CodeUnsupportedAlgorithm, "algorithm.example.")
		w.ask("www.digest.example").has(address).insecure().says(wire.CodeUnsupportedDigest, "digest.example.")
		w.ask("www.mixed.example").bogus()
	})
}

func TestACompactDenial(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed())
		z.Script(testnet.When(testnet.About("no.a.example"), testnet.Edit(func(m *dns.Msg) {
			m.Rcode = dns.RcodeSuccess
			m.Ns = append(m.Ns[:2], signed(z.Key(), `no.a.example. NSEC \000.no.a.example. RRSIG NSEC TYPE128`)...)
		})))
		for range 2 {
			o := w.ask("no.a.example").nxdomain().secure()
			o.want(o.Compact, "the compact mark")
		}
	})
}

func TestRecordsAreValidatedByteForByte(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "two A 192.0.2.1\ntwo A 192.0.2.2\nmx MX 10 WWW.A.Example.", testnet.Signed())
		caa := "\x00\x05issue" + `a\b"c` + "\xff"
		z.AddRRs(&dns.RFC3597{Hdr: dns.RR_Header{Name: "caa.a.example.", Rrtype: dns.TypeCAA, Class: 1, Ttl: 60}, Rdata: fmt.Sprintf("%x", caa)})
		z.Script(testnet.When(testnet.About("two.a.example"), testnet.Edit(func(m *dns.Msg) { m.Answer[1].Header().Name = "TWO.a.EXAMPLE." })))
		w.ask("two.a.example").has("192.0.2.1").has("192.0.2.2").secure()
		w.ask("mx.a.example MX").has("WWW.A.Example.").secure()
		o := w.ask("caa.a.example CAA").secure()
		o.want(string(o.Records[0].Data.First()) == caa, "the same bytes")
	})
}

func TestAStaleAnswerKeepsItsVerdict(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site+"bad A "+address, testnet.Signed()).SignBetween(-day, 3*time.Hour)
		z.Script(testnet.When(testnet.About("bad.a.example"), testnet.Tamper))
		w.ask("www.a.example").secure()
		w.ask("bad.a.example").bogus()
		z.Script(testnet.Rcode(dns.RcodeServerFailure))
		time.Sleep(2 * time.Hour)
		w.ask("www.a.example").has(address).secure().says(wire.CodeStale, "a.example.")
		w.ask("bad.a.example").fails(wire.CodeUnreachable, "a.example.")
		time.Sleep(2 * time.Hour)
		o := w.ask("www.a.example").has(address)
		o.want(o.Security == wire.Secure && !o.Authentic, "secure, but no AD")
		z.Script(testnet.Tamper)
		time.Sleep(time.Minute)
		w.ask("www.a.example").bogus()
	})
}

func TestAPrivateZoneUnderASignedParent(t *testing.T) {
	each(t, map[string]bool{"stub": false, "forward": true}, func(w *world, forward bool) {
		for _, name := range []string{"corp.example", "office.internal"} {
			z := w.Zone(name, site, testnet.NotDelegated())
			w.cfg.Routes = append(w.cfg.Routes, resolver.Route{Zone: name, Servers: []string{z.Servers[0].Addr.String()}, Forward: forward, Insecure: true})
		}
		w.ask("corq.example").nxdomain().secure()
		w.ask("internal").nxdomain().secure()
		w.ask("www.corp.example").has(address).insecure()
		w.ask("www.office.internal").has(address).insecure()
	})
}

func TestRetriesShareOneBudget(t *testing.T) {
	scenario(t, func(w *world) {
		var servers []*testnet.Server
		for range 20 {
			servers = append(servers, w.NewServer())
		}
		w.Zone("a.example", site, testnet.Signed(), testnet.On(servers...)).Script(testnet.When(testnet.OfType(dns.TypeA), pileOfSignatures(7)))
		w.ask("a.example DNSKEY").secure()
		checks := w.checksFor(func() { w.ask("www.a.example").bogus() })
		w.check(checks <= dnssec.MaxFailedChecks+2, "%d signatures were checked", checks)
	})
}
