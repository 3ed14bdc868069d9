package resolver_test

// Zones built to make a resolver work, or believe, too much.

import (
	"context"
	"encoding/base64"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func (w *world) checksFor(f func()) uint64 {
	synctest.Wait()
	before := w.resolver().Stats().SignatureChecks
	f()
	synctest.Wait()
	return w.resolver().Stats().SignatureChecks - before
}

func (w *world) othersAreServed() {
	w.t.Helper()
	w.Zone("bystander.example", site, testnet.Signed())
	w.ask("www.bystander.example").has(address).secure().within(0)
}

// pileOfSignatures replaces the answer's signature with n wrong ones.
func pileOfSignatures(n int) testnet.Fault {
	return testnet.Edit(func(m *dns.Msg) {
		last := len(m.Answer) - 1
		if last < 1 {
			return
		}
		good := *m.Answer[last].(*dns.RRSIG)
		m.Answer = m.Answer[:last]
		for i := range n {
			wrong := good
			wrong.Inception -= uint32(i + 1)
			m.Answer = append(m.Answer, &wrong)
		}
	})
}

// collidingKey returns another key with the same tag, by moving value between two bytes of equal weight.
func collidingKey(key *dns.DNSKEY, i int) *dns.DNSKEY {
	raw, _ := base64.StdEncoding.DecodeString(key.PublicKey)
	a, b := 2*(i%30), 2*(i%30)+2*(1+i/30)
	raw[a], raw[b%64] = raw[b%64], raw[a]
	other := *key
	other.PublicKey = base64.StdEncoding.EncodeToString(raw)
	return &other
}

func TestCollidingKeysAndPilesOfSignatures(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("trap.example", site, testnet.Signed()).Script(testnet.When(testnet.OfType(dns.TypeA), pileOfSignatures(300)))
		for i := range 200 {
			z.AddRRs(collidingKey(z.Key().DNSKEY, i))
		}
		w.ask("trap.example DNSKEY").secure()
		checks := w.checksFor(func() { w.ask("www.trap.example").fails(wire.CodeBogus, "too many signature checks") })
		w.check(checks <= dnssec.MaxFailedChecks, "%d signatures were checked", checks)
		w.othersAreServed()
	})
}

func TestExpensiveNSEC3(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoMinimisation = true
		w.Zone("deep.example", "", testnet.NSEC3(50, testnet.AllNames))
		w.Zone("worse.example", "", testnet.NSEC3(150, testnet.AllNames))
		w.ask(strings.Repeat("a.", 115) + "worse.example").nxdomain().insecure()
		synctest.Wait()
		w.check(w.resolver().Stats().Hashes == 0, "names were hashed with 150 iterations")
		w.ask(strings.Repeat("a.", 115) + "deep.example").nxdomain().secure()
		synctest.Wait()
		hashes := w.resolver().Stats().Hashes
		w.check(hashes > 0 && hashes <= 120, "%d hashes for 115 labels", hashes)
		w.othersAreServed()
	})
}

func TestReferralsToManyServersThatDoNotExist(t *testing.T) {
	// Until it has given data for a name in mixed case, each of the victim's denials is checked in lower case.
	each(t, map[string]int{"a known victim": 12, "an unknown one": 24}, func(w *world, limit int) {
		victim := w.Zone("victim.example", site)
		var names []string
		for i := range 500 {
			names = append(names, fmt.Sprintf("gone%d.victim.example", i))
		}
		w.Zone("evil.example", "", testnet.Glueless(names...))
		if limit == 12 {
			w.ask("www.victim.example")
		}
		w.ForgetQueries()
		w.ask("www.evil.example").fails(wire.CodeUnreachable, "evil.example.")
		n := len(w.Queries(testnet.To(victim.Servers[0])))
		w.check(n <= limit, "the victim got %d queries", n)
		w.othersAreServed()
	})
}

func TestEndlessDelegationsAndAliases(t *testing.T) {
	var serial atomic.Int32
	each(t, map[string]testnet.Fault{
		"glueless tree": func(q testnet.Query, m *dns.Msg) *dns.Msg {
			m.Authoritative = false
			m.Rcode = dns.RcodeSuccess
			m.Ns = nil
			for range 10 {
				m.Ns = append(m.Ns, testnet.Records(".", fmt.Sprintf("%s NS n%d.evil.example.", q.Name, serial.Add(1)))...)
			}
			return m
		},
		"referral to itself": func(_ testnet.Query, m *dns.Msg) *dns.Msg {
			m.Authoritative = false
			m.Rcode = dns.RcodeSuccess
			m.Ns = testnet.Records(".", "evil.example. NS ns1.evil.example.")
			return m
		},
		"aliases": func(q testnet.Query, m *dns.Msg) *dns.Msg {
			m.Rcode = dns.RcodeSuccess
			m.Answer = testnet.Records(".", fmt.Sprintf("%s CNAME %sn%d.evil.example.", q.Name, strings.Repeat("a.", 50), serial.Add(1)))
			return m
		},
	}, func(w *world, fault testnet.Fault) {
		w.Zone("evil.example", "").Script(fault)
		w.ask("example. SOA")
		n := w.sent(func() { o := w.ask("www.evil.example"); o.want(o.Rcode == wire.ServFail, "SERVFAIL") })
		w.check(n <= 200, "%d queries", n)
		w.othersAreServed()
	})
}

func TestASpentBudgetLeavesNoFailureUnderAnotherName(t *testing.T) {
	for links := 13; links <= 15; links++ {
		scenario(t, func(w *world) {
			w.cfg.SendCookies = true
			w.Zone("victim.example", site, testnet.Signed())
			z := w.Zone("evil.example", "")
			long := strings.Repeat("a.", 12)
			for i := range links {
				z.Add(fmt.Sprintf("%[1]sc%[2]d CNAME %[1]sc%[3]d", long, i, i+1))
			}
			z.Add(fmt.Sprintf("%sc%d CNAME www.victim.example.", long, links))
			z.Script(testnet.When(testnet.Over(wire.UDP), testnet.Edit(func(m *dns.Msg) { m.Truncated = true })))
			w.ask(long+"c0.evil.example").fails(wire.CodeOther, "more than 200 queries")
			w.ask("www.victim.example").has(address).secure()
		})
	}
}

func TestAFloodUnderOneSlowZone(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("slow.example", site)
		w.ask("www.slow.example")
		synctest.Wait()
		z.Script(testnet.Silent)
		w.ForgetQueries()
		done := make(chan struct{})
		go func() {
			defer close(done)
			w.askAtOnce(2000, func(i int) {
				q := query(fmt.Sprintf("r%d.slow.example", i))
				q.Client.Addr = netip.AddrFrom4([4]byte{10, 0, byte(i >> 8), byte(i)})
				w.lookup(q).fails(wire.CodeUnreachable, "slow.example.")
			})
		}()
		synctest.Wait()
		stats := w.resolver().Stats()
		w.check(stats.InFlight == 256, "%d in flight", stats.InFlight)
		w.check(stats.Limits[resolver.LimitZoneFetches] == 2000-256, "limits: %v", stats.Limits)
		w.othersAreServed()
		<-done
	})
}

func TestOneClientsFloodStartsFewLookupsInASilentZone(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("slow.example", site)
		w.sent(func() { w.ask("www.slow.example") })
		z.Script(testnet.Silent)
		var flood sync.WaitGroup
		defer flood.Wait()
		n := w.sent(func() {
			flood.Go(func() { w.askAtOnce(500, func(i int) { w.ask(fmt.Sprintf("r%d.slow.example", i)) }) })
		})
		w.check(n == 64+4, "%d queries were sent at once", n)
	})
}

func TestWorkInFlightIsBounded(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.MaxInFlight = 10
		w.Zone("slow.example", "* A "+address).Servers[0].Delay(50 * time.Millisecond)
		var refused atomic.Int32
		w.askAtOnce(25, func(i int) {
			if o := w.ask(fmt.Sprintf("%d.slow.example", i)); o.Rcode == wire.ServFail {
				o.fails(wire.CodeOther, "overloaded").within(0)
				refused.Add(1)
			}
		})
		w.check(refused.Load() == 15, "%d were refused", refused.Load())
	})
}

func TestRecordsThatWereNotAskedForAreNotBelieved(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("victim.example", site)
		evil := w.Zone("evil.example", site+"alias CNAME www.victim.example.\nother A "+address)
		w.Zone("sub.evil.example", site, testnet.Glueless("ns1.victim.example"))
		poison := fmt.Sprintf("www.victim.example. A %[1]s\nns1.victim.example. A %[2]s\nother.evil.example. A %[1]s\n"+
			"victim.example. NS ns1.evil.example.\nexample. NS ns1.evil.example.\nexample. DNAME evil.example.", testnet.Forged, evil.Servers[0].Addr)
		evil.Script(testnet.When(func(q testnet.Query) bool { return q.Name != "other.evil.example." }, testnet.Edit(func(m *dns.Msg) {
			m.Ns = append(m.Ns, testnet.Records(".", poison)...)
			m.Extra = append(m.Extra, testnet.Records(".", poison)...)
			if m.Answer != nil {
				m.Answer = append(m.Answer, testnet.Records(".", poison)...)
			}
		})))
		w.ask("www.sub.evil.example")
		for _, name := range []string{"www.evil", "alias.evil", "www.victim", "other.evil"} {
			o := w.ask(name + ".example").has(address)
			o.want(!strings.Contains(o.text(), testnet.Forged), "no forged record")
		}
		w.check(len(w.Queries(testnet.To(evil.Servers[0]), testnet.About("www.sub.evil.example"))) == 0, "foreign glue was used")
	})
}

type exchangerFunc func(context.Context, transport.Target, []byte) ([]byte, error)

func (f exchangerFunc) Exchange(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
	return f(ctx, to, query)
}

func TestRunningOutOfDescriptors(t *testing.T) {
	scenario(t, func(w *world) {
		var exhausted atomic.Bool
		var refused atomic.Int32
		w.cfg.Exchanger = exchangerFunc(func(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
			if exhausted.Load() {
				refused.Add(1)
				return nil, syscall.EMFILE
			}
			return w.Exchange(ctx, to, query)
		})
		z := w.Zone("a.example", "* A "+address, testnet.On(w.NewServer(), w.NewServer()))
		w.ask("known.a.example")
		synctest.Wait()
		exhausted.Store(true)
		w.ask("new.a.example").fails(wire.CodeNetwork, "too many open files").within(0)
		w.ask("known.a.example").has(address)
		exhausted.Store(false)
		w.ask("new.a.example").has(address)
		w.check(refused.Load() == 1 && w.health(z.Servers[0]).Failures+w.health(z.Servers[1]).Failures == 0, "it kept trying, or blamed a server")
	})
}
