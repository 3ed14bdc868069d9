package resolver_test

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func encrypted(q testnet.Query) bool { return q.Protocol.Encrypted() }

// share asks n new names of a.example and counts the queries for them by protocol.
func (w *world) share(n int) (counts [wire.Protocols]int) {
	w.t.Helper()
	synctest.Wait()
	w.ForgetQueries()
	for i := range n {
		w.ask(fmt.Sprintf("n%d-%d.a.example", i, time.Now().UnixNano())).has(address)
	}
	for _, q := range w.Queries(testnet.OfType(dns.TypeA)) {
		counts[q.Protocol]++
	}
	time.Sleep(time.Millisecond)
	return counts
}

func TestAProbeUpgradesLaterQueries(t *testing.T) {
	each(t, map[string]wire.Protocol{"DoT": wire.DoT, "DoQ": wire.DoQ}, func(w *world, protocol wire.Protocol) {
		w.cfg.NoProbing = false
		s := w.Zone("a.example", "* A "+address).Servers[0].Encrypt(nil, protocol)
		w.ask("first.a.example").has(address)
		w.check(w.share(10)[protocol] == 10, "it did not stay encrypted")
		w.check(w.resolver().Stats().Upstream[protocol] >= 11, "counted %v", w.resolver().Stats().Upstream)
		s.Encrypt(nil)
		w.check(w.share(10)[wire.UDP] == 10, "it did not fall back")
	})
}

func TestAProbeThatFailsIsNotCountedAsAnEncryptedQuery(t *testing.T) {
	each(t, map[string][]wire.Protocol{"refused": nil, "unanswered": {wire.DoT, wire.DoQ}}, func(w *world, open []wire.Protocol) {
		w.cfg.NoProbing = false
		w.Zone("a.example", "* A "+address).Servers[0].Encrypt(nil, open...).Script(testnet.When(encrypted, testnet.Silent))
		w.ask("www.a.example").has(address)
		time.Sleep(time.Minute)
		counts := w.resolver().Stats().Upstream
		w.check(counts[wire.UDP] > 0 && counts[wire.DoT]+counts[wire.DoQ] == 0, "counted %v", counts)
	})
}

func TestProbesNeverDelayAnAnswerAndAreBounded(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoProbing = false
		for i := range 100 {
			w.Zone(fmt.Sprintf("z%d.example", i), "* A "+address).Servers[0].Encrypt(nil, wire.DoT, wire.DoQ).Script(testnet.When(encrypted, testnet.Silent))
			w.ask(fmt.Sprintf("www.z%d.example", i)).has(address).within(0)
			synctest.Wait()
		}
		w.check(len(w.Queries(encrypted)) == 32, "%d probes are in flight", len(w.Queries(encrypted)))
		time.Sleep(time.Minute)
		w.ForgetQueries()
		w.sent(func() { w.ask("again.z0.example").within(0) })
		w.check(len(w.Queries(encrypted)) == 0, "a failed probe was repeated")
	})
}

func TestAnUpgradeThatMisbehavesFallsBack(t *testing.T) {
	each(t, map[string]testnet.Fault{
		"stalls": testnet.Silent, "refuses": testnet.Rcode(dns.RcodeRefused), "wrong ID": testnet.Edit(func(m *dns.Msg) { m.Id++ }),
	}, func(w *world, fault testnet.Fault) {
		w.cfg.NoProbing = false
		s := w.Zone("a.example", "* A "+address).Servers[0].Encrypt(nil, wire.DoT)
		w.sent(func() { w.ask("first.a.example") })
		s.Script(testnet.When(encrypted, fault))
		w.ask("second.a.example").has(address).within(time.Second)
		w.ask("third.a.example").has(address).within(0)
	})
}

// signal is an SVCB record in generic form, as key 12 has no mnemonic.
func signal(alpn, weights string) string {
	rdata := wire.Options{0, 1, 0}.Add(1, []byte(alpn))
	if weights != "" {
		rdata = rdata.Add(12, []byte(weights))
	}
	return fmt.Sprintf("_dns.ns1.a.example. TYPE64 \\# %d %x\n", len(rdata), []byte(rdata))
}

func near(got, want int) bool { return got > want-90 && got < want+90 } // six standard deviations of 1,000 draws

func TestASecureSignalSetsTheWeights(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoProbing = false
		w.cfg.NoAggressiveNSEC = true
		z := w.Zone("a.example", "* A "+address+"\n"+signal("\x03dot\x03doq", "\x03doq\x1e\x03dot\x28"), testnet.Signed())
		z.Servers[0].Encrypt(nil, wire.DoT, wire.DoQ)
		w.ask("first.a.example")
		n := w.share(1000)
		w.check(near(n[wire.DoQ], 300) && near(n[wire.DoT], 400) && near(n[wire.UDP], 300), "got %v", n)
	})
}

func TestASignalInTheAdditionalSectionOnlyUpgrades(t *testing.T) {
	scenario(t, func(w *world) {
		announce := func(record string) testnet.Fault {
			return testnet.Edit(func(m *dns.Msg) { m.Extra = append(m.Extra, testnet.Records(".", record)...) })
		}
		s := w.Zone("a.example", "* A "+address).Servers[0].Encrypt(nil, wire.DoT).Script(announce(signal("\x03dot", "")))
		w.ask("first.a.example")
		w.check(w.share(10)[wire.DoT] == 10, "the signal was not followed")
		s.Script(announce(signal("\x03dot", "\x03dot\x01")))
		w.check(w.share(10)[wire.DoT] == 10, "an unvalidated signal turned encryption down")
	})
}

func TestAStubsOwnWeights(t *testing.T) {
	scenario(t, func(w *world) {
		s := w.Zone("a.example", "* A "+address).Servers[0].Encrypt(nil, wire.DoT, wire.DoQ)
		w.cfg.Routes = []resolver.Route{{Zone: "a.example", Servers: []string{s.Addr.String()}, Transport: "doq:30, DoT:50", Insecure: true}}
		n := w.share(1000)
		w.check(near(n[wire.DoQ], 300) && near(n[wire.DoT], 500) && near(n[wire.UDP], 200), "got %v", n)
	})
}

func TestAStrictStubNeverUsesDo53(t *testing.T) {
	each(t, map[string]testnet.Fault{
		"stalls": testnet.Silent, "refuses": testnet.Rcode(dns.RcodeRefused), "wrong ID": testnet.Edit(func(m *dns.Msg) { m.Id++ }),
	}, func(w *world, fault testnet.Fault) {
		s := w.Zone("a.example", "* A "+address).Servers[0].Encrypt(nil, wire.DoT)
		w.cfg.Routes = []resolver.Route{{Zone: "a.example", Servers: []string{s.Addr.String()}, Mode: "strict", Insecure: true}}
		w.check(w.share(20)[wire.DoT] == 20, "it did not settle on the transport that works")
		s.Script(testnet.When(encrypted, fault))
		w.ask("x.a.example").fails(wire.CodeUnreachable, "a.example.")
		time.Sleep(time.Minute)
		w.check(len(w.Queries(encrypted)) == len(w.Queries()), "a query went in the clear")
	})
}

func TestAForwardersNameIsResolvedWithoutIt(t *testing.T) {
	scenario(t, func(w *world) {
		dead, via := w.NewForwarder().Encrypt(nil, wire.DoQ).Script(testnet.Silent), w.NewForwarder().Encrypt(nil, wire.DoT)
		w.Zone("a.example", "* A "+address+"\ndns A "+via.Addr.String()+"\ndead A "+dead.Addr.String())
		w.cfg.Routes = []resolver.Route{{Zone: ".", Forward: true, Servers: []string{"tls://dns.a.example", "quic://dead.a.example"}}}
		q := query("dns.a.example")
		q.CheckingDisabled = true
		w.lookup(q).has(via.Addr.String())
		w.ask("warm.a.example").has(address)
		n := w.share(20)
		w.check(n[wire.DoT] == 20 && n[wire.DoQ] <= 1 && n[wire.UDP] == 0, "got %v", n)
	})
}

func TestAForwarderThatLeadsBackIsFoundOut(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.Routes = []resolver.Route{{Zone: ".", Forward: true, Servers: []string{"192.0.2.53"}}}
		w.cfg.Exchanger = exchangerFunc(func(ctx context.Context, _ transport.Target, raw []byte) ([]byte, error) {
			m, _ := wire.Parse(raw)
			q := resolver.Query{Question: m.Question, CheckingDisabled: m.Flags.Has(wire.CD)}
			if _, ok := w.res.Cached(q); !ok {
				w.res.Lookup(ctx, q)
			}
			return nil, context.DeadlineExceeded
		})
		w.ask("first.example")
		w.ask("second.example").fails(wire.CodeUnreachable, "forwarding loop").within(0)
	})
}

// overSockets plays on the real clock, for real handshakes.
func overSockets(t *testing.T, play func(w *world)) {
	n := testnet.New()
	sockets := n.Sockets()
	defer sockets.Close()
	w := &world{Net: n, t: t, cfg: resolver.Config{RootHints: n.Hints(), TrustAnchors: []string{n.Root.Anchor()}, Exchanger: sockets, NoAggressiveNSEC: true}}
	defer w.restart()
	play(w)
}

func tlsaFor(cert *tls.Certificate, server string) string {
	return fmt.Sprintf("_853._tcp.%[1]s TLSA 3 1 1 %[2]x\n_853._udp.%[1]s TLSA 3 1 1 %[2]x\n", server, sha256.Sum256(cert.Leaf.RawSubjectPublicKeyInfo))
}

func TestAValidatedSignalHoldsTheCertificateToTLSA(t *testing.T) {
	right := certs.Generate("any")
	for _, presented := range []*tls.Certificate{right, certs.Generate("ns1.a.example")} {
		overSockets(t, func(w *world) {
			s := w.Zone("a.example", "* A "+address+"\n"+signal("\x03dot\x03doq", "")+tlsaFor(right, "ns1"), testnet.Signed()).Servers[0]
			s.Encrypt(presented, wire.DoT, wire.DoQ)
			w.ask("first.a.example")
			for w.resolver().Cache().Servers.AuthServer(wire.MustName("ns1.a.example")).Mode.String() != "validated" {
				time.Sleep(time.Millisecond)
			}
			w.ask("secret.a.example").has(address)
			n := len(w.Queries(testnet.About("secret.a.example"), encrypted))
			w.check((n > 0) == (presented == right), "%d encrypted queries; the right certificate: %v", n, presented == right)
		})
	}
}

func TestStrictStubsAndForwardersAuthenticate(t *testing.T) {
	cert, other := certs.Generate("ns.host.example"), certs.Generate("ns.host.example")
	roots := x509.NewCertPool()
	roots.AddCert(cert.Leaf)
	for name, c := range map[string]struct {
		route resolver.Route
		url   string
		tlsa  string
		want  bool
	}{
		"by TLSA":           {resolver.Route{Mode: "strict"}, "%s#ns.host.example", tlsaFor(cert, "ns"), true},
		"TLSA outranks CAs": {resolver.Route{Mode: "strict", Roots: roots}, "%s#ns.host.example", tlsaFor(other, "ns"), false},
		"by a CA":           {resolver.Route{Mode: "strict", Roots: roots}, "%s#ns.host.example", "", true},
		"by nothing":        {resolver.Route{Mode: "strict"}, "%s#ns.host.example", "", false},
		"opportunistic":     {resolver.Route{Transport: "dot:100"}, "%s", "", true},
		"pinned forwarder":  {resolver.Route{Forward: true, Pin: transport.Pin(cert.Leaf)}, "https://%s/dns-query", "", true},
		"unknown forwarder": {resolver.Route{Forward: true}, "quic://%s#ns.host.example", "", false},
	} {
		overSockets(t, func(w *world) {
			w.Zone("host.example", c.tlsa, testnet.Signed())
			s := w.Zone("a.example", site).Servers[0].Encrypt(cert, wire.DoT, wire.DoQ, wire.DoH)
			c.route.Zone = "a.example"
			c.route.Servers = []string{fmt.Sprintf(c.url, s.Addr)}
			c.route.Insecure = true
			w.cfg.Routes = []resolver.Route{c.route}
			w.cfg.NoProbing = true
			if o := w.ask("www.a.example"); c.want {
				o.has(address)
			} else {
				o.fails(wire.CodeUnreachable, "certificate")
			}
			w.check(len(w.Queries(testnet.To(s))) == len(w.Queries(testnet.To(s), encrypted)), "%s: a query went in the clear", name)
		})
	}
}
