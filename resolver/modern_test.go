package resolver_test

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func TestAggressiveUseOfProofs(t *testing.T) {
	each(t, denialKinds(), func(w *world, kind testnet.Option) {
		w.Zone("a.example", shapes, kind)
		n := w.sent(func() {
			for i := range 200 {
				w.ask(fmt.Sprintf("r%d.a.example", i)).nxdomain().secure()
				w.ask(fmt.Sprintf("r%d.wild.a.example", i)).has(fmt.Sprintf("r%d.wild.a.example.", i)).has(address).secure()
				w.ask(fmt.Sprintf("r%d.wild.a.example MX", i)).noData().secure()
				w.ask(fmt.Sprintf("www.a.example TYPE%d", 1000+i)).noData().secure()
			}
		})
		w.check(n < 40, "800 questions took %d queries", n)
		w.ask("a.b.deep.a.example").has(address)
		time.Sleep(301 * time.Second)
		w.check(w.sent(func() { w.ask("late.a.example").nxdomain() }) > 0, "an expired proof was used")
	})
}

func TestOnlyValidatedNXDOMAINCutsOffASubtree(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoAggressiveNSEC = true
		w.Zone("signed.example", "", testnet.Signed())
		w.Zone("plain.example", "")
		w.Zone("opt.example", "", testnet.NSEC3(0, testnet.OptOut))
		for zone, cuts := range map[string]bool{"signed": true, "plain": false, "opt": false} {
			w.ask("no." + zone + ".example").nxdomain()
			n := w.sent(func() { w.ask("x.no." + zone + ".example MX").nxdomain() })
			w.check((n == 0) == cuts, "%s: %d queries", zone, n)
		}
		w.check(w.sent(func() { w.ask("np.signed.example").nxdomain() }) == 1, "a proof was used although that is off")
	})
}

func TestServeStale(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site+"alias CNAME www")
		w.ask("alias.a.example")
		w.ask("no.a.example")
		z.Script(testnet.Silent)
		time.Sleep(2 * time.Hour)
		w.ask("alias.a.example").has("www.a.example. 30 IN A").says(wire.CodeStale, "a.example.").within(1800 * time.Millisecond)
		w.ask("no.a.example").nxdomain().says(wire.CodeStaleNXDomain, "a.example.")
		time.Sleep(time.Second)
		w.ask("alias.a.example").has(address).within(0)
		time.Sleep(4 * day)
		w.ask("www.a.example").fails(wire.CodeUnreachable, "a.example.")
	})
}

func TestStaleDataNeverUndoesALaterDenial(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site+"alias CNAME www")
		w.ask("alias.a.example")
		z.Remove("alias.a.example")
		time.Sleep(2 * time.Hour)
		w.ask("alias.a.example").nxdomain()
		time.Sleep(time.Hour)
		w.GoOffline()
		w.ask("alias.a.example").nxdomain().within(0)
	})
}

func TestServeStaleCanBeTurnedOff(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoServeStale = true
		w.Zone("a.example", site)
		w.ask("www.a.example")
		time.Sleep(2 * time.Hour)
		w.GoOffline()
		w.ask("www.a.example").fails(wire.CodeNetwork, "route")
	})
}

func TestANameInUseNeverWaitsAgain(t *testing.T) {
	each(t, map[string]bool{"on": true, "off": false}, func(w *world, on bool) {
		w.cfg.NoPrefetch = !on
		for _, z := range []*testnet.Zone{w.Root, w.TLD, w.Zone("a.example", "www 300 A "+address, testnet.Signed())} {
			z.Servers[0].Delay(20 * time.Millisecond)
		}
		waits := 0
		for range 1000 {
			if w.ask("www.a.example").secure().took > 0 {
				waits++
			}
			time.Sleep(10 * time.Second)
		}
		w.check((waits == 1) == on, "%d lookups waited", waits)
		w.check(len(w.Queries()) < 80, "%d queries in under three hours", len(w.Queries()))
	})
}

func TestDelegationsAndKeysInUseArePrefetched(t *testing.T) {
	scenario(t, func(w *world) {
		const rtt = 20 * time.Millisecond
		w.cfg.NoAggressiveNSEC = true
		for _, z := range []*testnet.Zone{w.Root, w.TLD, w.Zone("a.example", "* A "+address, testnet.Signed())} {
			z.Servers[0].Delay(rtt)
		}
		w.ask("first.a.example")
		for i := range 200 {
			time.Sleep(time.Minute)
			w.ask(fmt.Sprintf("%d.a.example", i)).secure().within(rtt)
		}
	})
}

func TestRootKeySentinel(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "* A "+address, testnet.Signed())
		w.Zone("plain.example", "* A "+address)
		ours := int(w.Root.Key().KeyTag())
		name := func(claim string, tag int, zone string) string {
			return fmt.Sprintf("root-key-sentinel-%s-ta-%05d.%s.example", claim, tag, zone)
		}
		w.ask(name("is", ours, "a")).has(address)
		w.ask(name("not", ours^1, "a")).has(address)
		w.ask(name("not", ours, "a")).fails(wire.CodeOther, "sentinel")
		w.ask(name("is", ours^1, "a")).fails(wire.CodeOther, "sentinel")
		w.ask(name("not", ours, "plain")).has(address)
		w.ask(name("not", ours, "a") + " TXT").noData()
	})
}

func option[T dns.EDNS0](m *dns.Msg) (found T, ok bool) {
	if opt := m.IsEdns0(); opt != nil {
		for _, o := range opt.Option {
			found, ok = o.(T)
			if ok {
				break
			}
		}
	}
	return found, ok
}

func TestClientCookies(t *testing.T) {
	scenario(t, func(w *world) {
		const serverPart = "0102030405060708"
		w.cfg.SendCookies = true
		echo := func(q testnet.Query, m *dns.Msg) *dns.Msg {
			if c, ok := option[*dns.EDNS0_COOKIE](q.Msg); ok {
				m.IsEdns0().Option = []dns.EDNS0{&dns.EDNS0_COOKIE{Cookie: c.Cookie[:16] + serverPart}}
			}
			return m
		}
		z := w.Zone("a.example", "* A "+address).Script(echo)
		w.ask("1.a.example")
		w.ask("2.a.example")
		sent, _ := option[*dns.EDNS0_COOKIE](w.Queries(testnet.About("2.a.example"))[0].Msg)
		w.check(strings.HasSuffix(sent.Cookie, serverPart), "sent cookie %s", sent.Cookie)
		z.Script(testnet.When(testnet.Over(wire.UDP), testnet.Tamper)) // a forger knows no cookie
		w.ask("3.a.example").has(address)
	})
}

func TestClientSubnet(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.SubnetZones = []string{"cdn.example"}
		w.Zone("other.example", site)
		cdn := w.Zone("cdn.example", site).Script(func(q testnet.Query, m *dns.Msg) *dns.Msg {
			if s, ok := option[*dns.EDNS0_SUBNET](q.Msg); ok {
				s.SourceScope = 16
				m.IsEdns0().Option = []dns.EDNS0{s}
				m.Answer[0].(*dns.A).A = net.IPv4(10, 0, s.Address.To4()[0], s.Address.To4()[1])
			}
			return m
		})
		from := func(name, subnet string) outcome {
			q := query(name)
			q.Subnet = netip.MustParsePrefix(subnet)
			return w.lookup(q)
		}
		from("www.cdn.example", "192.168.1.1/32").has(address)
		o := from("www.cdn.example", "198.51.100.7/32").has("10.0.198.51")
		o.want(o.Scope == 16 && o.Reuse == 0, "scope 16, and no reuse")
		w.check(w.sent(func() { from("www.cdn.example", "198.51.7.7/32").has("10.0.198.51") }) == 0, "the scope was not used")
		from("www.cdn.example", "203.0.113.9/32").has("10.0.203.0")
		from("www.cdn.example", "0.0.0.0/0").has(address)
		from("www.other.example", "198.51.100.7/32").has(address)
		for _, q := range w.Queries() {
			if s, ok := option[*dns.EDNS0_SUBNET](q.Msg); ok {
				w.check(q.Server == cdn.Servers[0].Addr && s.SourceNetmask == 24, "%s was told %v", q.Server, s)
			}
		}
	})
}
