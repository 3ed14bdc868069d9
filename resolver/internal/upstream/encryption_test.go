package upstream

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func offer(mode cache.Mode, dot, doq uint8) *cache.AuthServer {
	return &cache.AuthServer{Mode: mode, Weights: cache.Weights{DoT: dot, DoQ: doq}}
}

// signal has A announce its transports.
func (r *rig) signal(offer *cache.AuthServer) {
	offer.Expires = r.store.Now() + time.Hour
	r.store.SetAuthServer(server('A').Name, *offer)
}

// stub makes A the zone's configured server.
func (r *rig) stub(offer *cache.AuthServer, steps ...script) {
	r.req.Zone.Role = reply.Stub
	r.req.Zone.Transports = offer
	r.serve("A", steps...)
}

// probe probes A, and waits for the end of that.
func (r *rig) probe(protocol wire.Protocol) {
	r.Probe(server('A'), protocol, r.req.Zone, r.req.Question, func(work func(context.Context)) bool {
		work(r.Context())
		return true
	})
}

func (r *rig) backOff(protocol wire.Protocol) {
	r.store.Failure(endpoint(probeTarget(server('A'), protocol)), "", r.store.Now(), "")
}

func TestWhenAQueryIsEncrypted(t *testing.T) {
	stories{
		{"a signal upgrades it", func(r *rig) {
			r.serve("A")
			r.signal(offer(cache.Opportunistic, 100, 0))
		}, "0 A dot → 1 answer from A"},
		{"a signal for DoQ", func(r *rig) {
			r.serve("A")
			r.signal(offer(cache.Opportunistic, 0, 100))
		}, "0 A doq → 1 answer from A"},
		{"a transport that failed lately is passed over", func(r *rig) {
			r.serve("A")
			r.signal(offer(cache.Opportunistic, 100, 0))
			r.backOff(wire.DoT)
		}, "0 A udp → 1 answer from A"},
		{"and none is used that was not offered", func(r *rig) {
			r.serve("A")
			r.signal(offer(cache.Opportunistic, 0, 100))
			r.backOff(wire.DoQ)
		}, "0 A udp → 1 answer from A"},
		{"a secure signal waits for its TLSA records", func(r *rig) {
			r.serve("A")
			r.signal(offer(cache.Validated, 100, 0))
		}, "0 A udp → 1 answer from A"},
		{"a probe upgrades it", func(r *rig) {
			r.serve("A")
			r.probe(wire.DoT)
		}, "0 A dot → 1 answer from A"},
		{"unless probes are not used", func(r *rig) {
			r.serve("A")
			r.probe(wire.DoT)
			r.cfg.UseProbes = false
		}, "0 A udp → 1 answer from A"},
		{"or a secure signal says otherwise", func(r *rig) {
			r.serve("A")
			r.probe(wire.DoT)
			r.signal(offer(cache.Validated, 0, 0))
		}, "0 A udp → 1 answer from A"},
		{"or the stub does", func(r *rig) {
			r.stub(offer(cache.Opportunistic, 0, 0))
			r.probe(wire.DoT)
		}, "0 A udp → 1 answer from A"},
		{"or the probe was refused", func(r *rig) {
			r.serve("A", when(overTLS, refuses))
			r.probe(wire.DoT)
		}, "0 A udp → 1 answer from A"},
		{"a forwarder is never upgraded", func(r *rig) {
			r.forwarder(wire.UDP)
			r.probe(wire.DoT)
		}, "0 A udp → 1 answer from A"},
		{"nor is a stub's tcp:// address", func(r *rig) {
			r.stub(offer(cache.Opportunistic, 100, 0))
			r.dir.known[0].Target.Protocol = wire.TCP
		}, "0 A tcp → 1 answer from A"},
		{"silence falls back to the clear, with all its remedies", func(r *rig) {
			r.serve("A", inTurn(silent, silent, silent, answers))
			r.signal(offer(cache.Opportunistic, 100, 0))
		}, "0 A dot, 750 A udp, 1250 A udp, 2000 A tcp → 2001 answer from A"},
		{"and is remembered", func(r *rig) {
			r.serve("A", when(overTLS, silent))
			r.signal(offer(cache.Opportunistic, 100, 0))
			r.earlier()
		}, "0 A udp → 1 answer from A"},
		{"a closed port falls back before another address is asked", func(r *rig) {
			r.serve("AB", when(overTLS, closedPort))
			r.signal(offer(cache.Opportunistic, 100, 0))
		}, "0 A dot, 1 A udp → 2 answer from A"},
		{"what it takes in the clear is learnt", func(r *rig) {
			r.serve("A", when(overTLS, closedPort), when(mixedCase, denies))
			r.signal(offer(cache.Opportunistic, 100, 0))
			r.earlier()
		}, "0 A udp-lower → 1 answer from A"},
		{"a strict stub never falls back", func(r *rig) {
			r.stub(offer(cache.Strict, 1, 0), closedPort)
		}, "0 A dot, 1 A dot → 2 failure"},
		{"not after silence either", func(r *rig) {
			r.req.Signatures = Required
			r.stub(offer(cache.Strict, 0, 1), silent)
		}, "0 A doq, 750 A doq → 10000 failure"},
		{"it tries a transport that failed lately, but last", func(r *rig) {
			r.stub(offer(cache.Strict, 50, 50), closedPort)
			r.backOff(wire.DoT)
		}, "0 A doq, 1 A dot → 2 failure"},
		{"after silence it tries the other one", func(r *rig) {
			r.req.Signatures = Required
			r.stub(offer(cache.Strict, 50, 50), inTurn(silent, answers))
			r.backOff(wire.DoT)
		}, "0 A doq, 750 A dot → 751 answer from A"},
		{"it drops features as any other", func(r *rig) {
			r.stub(offer(cache.Strict, 1, 0), when(hasEDNS, formerr))
		}, "0 A dot, 1 A dot, 2 A dot-noedns → 3 answer from A"},
		{"its cleartext address is not asked", func(r *rig) {
			r.stub(offer(cache.Strict, 1, 0))
			r.dir.known[0].Target.Protocol = wire.TCP
		}, "→ 0 failure"},
		{"a bare address has no TLSA records to wait for", func(r *rig) {
			r.stub(offer(cache.Strict, 1, 0))
			r.dir.known[0].Name = ""
			r.dir.tlsaErr = errors.New("bogus")
		}, "0 A dot → 1 answer from A"},
		{"a server whose TLSA records are bogus is not asked", func(r *rig) {
			r.stub(offer(cache.Strict, 1, 0))
			r.dir.tlsaErr = errors.New("bogus")
		}, "→ 0 failure"},
	}.check(t)
}

func TestWhereAnEncryptedQueryGoesAndWhomItTrusts(t *testing.T) {
	roots := x509.NewCertPool()
	strict := func(change func(*Server)) func(*rig) {
		return func(r *rig) {
			r.stub(offer(cache.Strict, 1, 0))
			change(&r.dir.known[0])
		}
	}
	atPort := func(s *Server) { s.Target.Addr = netip.AddrPortFrom(s.Target.Addr.Addr(), 5353) }
	signalled := func(a *cache.AuthServer) func(*rig) {
		return func(r *rig) {
			r.serve("A")
			r.signal(a)
		}
	}
	stub := func(a *cache.AuthServer, change func(*Server)) func(*rig) {
		return func(r *rig) {
			r.stub(a)
			change(&r.dir.known[0])
		}
	}
	for name, c := range map[string]struct {
		setUp func(*rig)
		port  uint16
		name  string
		trust transport.Trust
	}{
		"a probe names nobody": {func(r *rig) { r.serve("A"); r.probe(wire.DoT) }, 853, "", transport.Trust{Anyone: true}},
		"a signal":             {signalled(offer(cache.Opportunistic, 100, 0)), 853, "a.host", transport.Trust{Anyone: true}},
		"a secure signal":      {signalled(offer(cache.Validated, 100, 0)), 853, "a.host", transport.Trust{Anyone: true, TLSA: "tcp"}},
		"one with its own port": {signalled(&cache.AuthServer{Mode: cache.Validated, Weights: cache.Weights{DoQ: 100}, PortDoT: 1, PortDoQ: 8853}),
			8853, "a.host", transport.Trust{Anyone: true, TLSA: "udp"}},
		"a signal with a port for DoT": {signalled(&cache.AuthServer{Mode: cache.Opportunistic, Weights: cache.Weights{DoT: 100}, PortDoT: 8853}),
			8853, "a.host", transport.Trust{Anyone: true}},
		"a signal from a server at another port": {func(r *rig) { signalled(offer(cache.Opportunistic, 100, 0))(r); atPort(&r.dir.known[0]) },
			853, "a.host", transport.Trust{Anyone: true}},
		"a stub with roots":           {stub(offer(cache.Opportunistic, 100, 0), func(s *Server) { s.Target.Trust.Roots = roots }), 853, "a.host", transport.Trust{Roots: roots}},
		"the port of an all-TLS stub": {stub(offer(cache.Opportunistic, 100, 0), atPort), 5353, "a.host", transport.Trust{Anyone: true}},
		"not of one that uses Do53":   {stub(offer(cache.Opportunistic, 99, 0), atPort), 853, "a.host", transport.Trust{Anyone: true}},
		"a strict stub":               {strict(func(*Server) {}), 853, "a.host", transport.Trust{TLSA: "tcp"}},
		"its port":                    {strict(atPort), 5353, "a.host", transport.Trust{}},
		"its own name":                {strict(func(s *Server) { s.Target.Name = "given" }), 853, "given", transport.Trust{TLSA: "tcp"}},
		"its pin":                     {strict(func(s *Server) { s.Target.Trust.Pin = "pin" }), 853, "a.host", transport.Trust{Pin: "pin"}},
		"its bare address":            {strict(func(s *Server) { s.Name = "" }), 853, "", transport.Trust{}},
		"its server inside the zone":  {strict(func(s *Server) { s.Name = wire.MustName("ns.example") }), 853, "ns.example", transport.Trust{}},
	} {
		withRig(t, false, func(r *rig) {
			r.dir.tlsa = map[string]string{"_853._tcp.a.host.": "tcp", "_8853._udp.a.host.": "udp", "_853._tcp.ns.example.": "inside", ".": "root"}
			c.setUp(r)
			for response := (Response{}); !response.Protocol.Encrypted() && len(r.queries) < 10; {
				response, _ = r.ask()
			}
			p := r.queries[len(r.queries)-1]
			if !overTLS(p) || hasOptions(p) || p.to.Addr.Port() != c.port || p.to.Name != c.name || p.to.Trust != c.trust {
				r.Errorf("%s: %v went to %#v", name, p, p.to)
			}
		})
	}
}

func TestWeightsAreTheSharesOfQueries(t *testing.T) {
	const draws, margin = 10_000, 400 // eight standard deviations
	for _, c := range []struct {
		offer *cache.AuthServer
		want  map[string]int
	}{
		{offer(cache.Validated, 40, 30), map[string]int{"[dot doq]": 40, "[doq dot]": 30, "[]": 30}},
		{offer(cache.Strict, 3, 1), map[string]int{"[dot doq]": 75, "[doq dot]": 25}},
		{offer(cache.Strict, 0, 0), map[string]int{"[]": 100}},
	} {
		got := map[string]int{}
		for range draws {
			got[strings.ToLower(fmt.Sprintf("%v", byWeight(*c.offer)))]++
		}
		for order, percent := range c.want {
			if off := got[order] - percent*draws/100; off < -margin || off > margin {
				t.Errorf("%+v: got %v", c.offer, got)
			}
		}
	}
}

func TestTLSARecordsAreSoughtForOfferedTransportsOnly(t *testing.T) {
	tooLong := wire.MustName(strings.Repeat(strings.Repeat("a", 62)+".", 4))
	for name, want := range map[wire.Name]string{server('A').Name: `["_853._udp.a.host."]`, "": "[]", tooLong: "[]"} {
		if got := fmt.Sprintf("%q", TLSAOwners(name, *offer(cache.Validated, 0, 1))); got != want {
			t.Errorf("%q: got %s", name, got)
		}
	}
}

func TestAProbeIsSentOnce(t *testing.T) {
	for _, protocol := range ProbedProtocols() {
		withRig(t, false, func(r *rig) {
			a := server('A')
			r.script("A")
			r.Probe(a, protocol, r.req.Zone, r.req.Question, func(func(context.Context)) bool { return false })
			if !r.ProbeIsDue(a, protocol) || r.WasProbed(a) {
				r.Errorf("%s: one that could not start has counted", protocol)
			}
			r.probe(protocol)
			if r.ProbeIsDue(a, protocol) || !r.WasProbed(a) {
				r.Errorf("%s: one that succeeded has not counted", protocol)
			}
		})
	}
}
