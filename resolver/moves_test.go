package resolver_test

// Zones that move, are withdrawn or fail, and what is left of their old records.

import (
	"fmt"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

const (
	oldAddress = "192.0.2.66"
	oldNames   = "* 1 A " + oldAddress + "\n"
	newNames   = "* 1 A " + address + "\n"
)

var (
	refuses  = testnet.Rcode(dns.RcodeRefused)
	servFail = testnet.Rcode(dns.RcodeServerFailure)
)

// withdraw takes a zone's delegation out of the zone above. Its servers go on answering.
func (w *world) withdraw(z *testnet.Zone) {
	parent := w.ZoneNamed(wire.MustName(z.Name).Parent().String())
	parent.Remove(z.Name)
	for _, name := range z.ServerNames {
		parent.Remove(name)
	}
}

// move delegates a zone to a new server, under the same name as the old one.
func (w *world) move(z *testnet.Zone, records string, options ...testnet.Option) *testnet.Zone {
	w.withdraw(z)
	return w.Zone(z.Name, records, options...)
}

// volunteers adds records to each answer: NS records as its authority, and the others as additional.
func volunteers(z *testnet.Zone, text string) testnet.Fault {
	return testnet.Edit(func(m *dns.Msg) {
		if len(m.Answer) == 0 {
			return
		}
		for _, rr := range testnet.Records(z.Name, text) {
			if rr.Header().Rrtype == dns.TypeNS {
				m.Ns = append(m.Ns, rr)
			} else {
				m.Extra = append(m.Extra, rr)
			}
		}
	})
}

// keepAsking asks a new name each half second, and returns when the old address was last given.
func (w *world) keepAsking(zone string, span time.Duration) (lastOld time.Duration) {
	began := time.Now()
	for time.Since(began) < span {
		if o := w.ask(fmt.Sprintf("n%d.%s", time.Now().UnixMilli(), zone)); o.Rcode == wire.NoError && o.Records[0].Texts()[0] == oldAddress {
			lastOld = time.Since(began)
		}
		time.Sleep(500 * time.Millisecond)
	}
	return lastOld
}

func TestAZonesOwnTTLShortensItsDelegation(t *testing.T) {
	each(t, map[string]func(*world, *testnet.Zone){
		"its NS set beside an answer": func(_ *world, z *testnet.Zone) { z.Script(volunteers(z, "@ 20 NS ns1")) },
		"its server's address beside one": func(_ *world, z *testnet.Zone) {
			z.Script(volunteers(z, "@ NS ns1\nns1 20 A "+z.Servers[0].Addr.String()))
		},
		"its NS set as an answer": func(w *world, z *testnet.Zone) {
			z.Remove(z.Name, dns.TypeNS).Add("@ 20 NS ns1")
			w.ask("a.example NS")
		},
		"its server's address as an answer": func(w *world, z *testnet.Zone) {
			z.Remove("ns1.a.example").Add("ns1 20 A " + z.Servers[0].Addr.String())
			w.ask("ns1.a.example")
		},
	}, func(w *world, tellTTL func(*world, *testnet.Zone)) {
		z := w.Zone("a.example", oldNames)
		w.Zone("sub.a.example", oldNames)
		w.ask("www.sub.a.example").has(oldAddress)
		tellTTL(w, z)
		w.ask("www.a.example").has(oldAddress)
		w.move(z, newNames)
		time.Sleep(19 * time.Second)
		w.ask("early.a.example").has(oldAddress)
		time.Sleep(time.Second)
		w.ask("late.sub.a.example").has(address)
		w.ask("late.a.example").has(address)
		w.check(len(w.Queries(testnet.To(w.TLD.Servers[0]), testnet.OfType(dns.TypeNS))) == 0, "the parent was asked for NS")
	})
}

func TestAParentThatCannotBeHadLeavesItsWordStanding(t *testing.T) {
	each(t, map[string]testnet.Fault{"it is silent": testnet.Silent, "it fails": servFail}, func(w *world, fault testnet.Fault) {
		z := w.Zone("a.example", newNames)
		z.Script(volunteers(z, "@ 5 NS ns1"))
		w.sent(func() { w.ask("www.a.example") })
		w.TLD.Script(fault)
		w.ForgetQueries()
		for i := range 120 {
			w.ask(fmt.Sprint(i, ".a.example")).has(address)
			time.Sleep(time.Second)
		}
		n := len(w.Queries(testnet.To(w.TLD.Servers[0])))
		w.check(n > 0 && n <= 18, "the parent had %d queries", n)
	})
}

func TestAParentIsAskedByTheClockAndNotByDemand(t *testing.T) {
	zeroTTLs := testnet.Edit(func(m *dns.Msg) {
		for _, rr := range append(m.Ns, m.Answer...) {
			rr.Header().Ttl = 0
		}
	})
	each(t, map[string]struct {
		setUp func(*world, *testnet.Zone)
		most  int
	}{
		"the parent's TTL is 0": {func(w *world, _ *testnet.Zone) { w.TLD.Script(testnet.When(testnet.OfType(dns.TypeA), zeroTTLs)) }, 21},
		"the child's TTL is 0":  {func(_ *world, z *testnet.Zone) { z.Script(volunteers(z, "@ 0 NS ns1")) }, 21},
		"the child refuses":     {func(_ *world, z *testnet.Zone) { z.Script(refuses) }, 5},
	}, func(w *world, c struct {
		setUp func(*world, *testnet.Zone)
		most  int
	}) {
		c.setUp(w, w.Zone("a.example", newNames, testnet.Signed()))
		w.keepAsking("a.example", time.Minute)
		n := len(w.Queries(testnet.To(w.TLD.Servers[0]), testnet.About("a.example")))
		w.check(n <= c.most, "the parent had %d queries", n)
	})
}

func TestAZoneIsFollowedAtOnceWhenItsOldServerRefuses(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", oldNames)
		w.ask("www.a.example").has(oldAddress)
		w.move(z.Script(refuses), newNames)
		w.askAtOnce(3, func(i int) { w.ask(fmt.Sprint(i, ".a.example")).has(address).within(0) })
	})
}

func TestAZoneIsFollowedOutOfAnOutage(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", oldNames)
		w.ask("www.a.example").has(oldAddress)
		z.Script(testnet.Silent)
		w.keepAsking("a.example", time.Minute)
		w.move(z, newNames)
		w.keepAsking("a.example", 40*time.Second)
		w.ask("new.a.example").has(address)
	})
}

func TestAWithdrawnZoneWhoseServerRefusesIsDeniedAtOnce(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", oldNames)
		w.Zone("sub.a.example", oldNames)
		w.ask("www.sub.a.example").has(oldAddress)
		time.Sleep(time.Second)
		w.withdraw(z.Script(refuses))
		w.ask("new.a.example").nxdomain()
		w.ask("new.sub.a.example").nxdomain()
	})
}

func TestNothingThatTheOldOperatorSaysKeepsItsServersInUse(t *testing.T) {
	each(t, map[string]string{
		"a server of its own":        "@ 86400 NS own\nown 86400 A %s",
		"an address for the new one": "@ 86400 NS ns1\nns1 86400 A %s",
	}, func(w *world, word string) {
		w.cfg.MaxTTL = 40 * time.Second
		z := w.Zone("a.example", oldNames)
		z.Script(volunteers(z, fmt.Sprintf(word, z.Servers[0].Addr)))
		w.ask("www.a.example").has(oldAddress)
		time.Sleep(20 * time.Second)
		w.ask("ns1.a.example")
		w.move(z, "").Script(refuses)
		last := w.keepAsking("a.example", 3*time.Minute)
		w.check(last <= 20*time.Second, "it last answered after %v", last)
	})
}

func TestAReplyThatTheOldOperatorHoldsBackIsNotKept(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoPrefetch = true
		w.cfg.NoValidation = true
		z := w.Zone("a.example", "* 86400 A "+oldAddress)
		w.ask("www.a.example")
		time.Sleep(time.Hour - time.Second)
		w.move(z.Script(testnet.When(testnet.About("held.a.example"), testnet.Late(3*time.Second))), newNames)
		w.askAtOnce(2, func(i int) {
			time.Sleep(time.Duration(i) * 2 * time.Second)
			w.ask([]string{"held.a.example", "other.a.example"}[i])
		})
		w.ask("held.a.example").has(address)
	})
}

func TestASlowReferralLastsNoLongerThanItsParent(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoValidation = true // which would ask the parent, and so learn that the zone has gone
		z := w.Zone("a.example", oldNames)
		w.Zone("sub.a.example", oldNames)
		w.ask("www.a.example")
		time.Sleep(time.Hour - 5*time.Second)
		w.withdraw(z.Script(testnet.Late(900 * time.Millisecond)))
		z.Servers[0].Delay(2 * time.Second)
		last := w.keepAsking("sub.a.example", time.Minute)
		w.check(last > 0 && last <= 5*time.Second, "it last answered after %v", last)
	})
}

func TestAnExpiredAliasLeadsToAFreshTarget(t *testing.T) {
	each(t, map[string]testnet.Fault{"its zone fails": servFail, "its zone is silent": testnet.Silent}, func(w *world, fault testnet.Fault) {
		cdn := w.Zone("cdn.example", "edge 10 A "+oldAddress+"\nedge AAAA 2001:db8::1")
		shop := w.Zone("shop.example", "www 10 CNAME edge.cdn.example.")
		w.ask("www.shop.example").has(oldAddress)
		shop.Script(fault)
		cdn.Remove("edge.cdn.example", dns.TypeA).Add("edge 10 A " + address).Servers[0].Delay(200 * time.Millisecond)
		for range 2 {
			time.Sleep(time.Minute)
			w.ask("www.shop.example").has(address).says(wire.CodeStale, "shop.example.").within(2 * time.Second)
			w.ask("www.shop.example AAAA").has("2001:db8::1").says(wire.CodeStale, "shop.example.")
		}
		cdn.Script(testnet.Silent)
		time.Sleep(time.Hour / 2)
		w.ask("www.shop.example").has(address).within(2250 * time.Millisecond)
	})
}

func TestAServersExpiredAddressServesWhileItsZoneIsDown(t *testing.T) {
	each(t, map[string]testnet.Fault{"it fails": servFail, "it is silent": testnet.Silent}, func(w *world, fault testnet.Fault) {
		z := w.Zone("a.example", newNames, testnet.Glueless("dns.provider.example"))
		provider := w.Zone("provider.example", "dns 10 A "+z.Servers[0].Addr.String())
		w.ask("www.a.example").has(address)
		provider.Script(fault)
		for i := range 10 {
			time.Sleep(11 * time.Second)
			w.ask(fmt.Sprint(i, ".a.example")).has(address)
		}
	})
}

func TestNoOlderRecordComesBackAfterADenial(t *testing.T) {
	type denial struct {
		parent, zone []testnet.Option
		remove       string // a name, or nothing for the whole zone
		denied       string
		forwarded    bool
	}
	signed, optOut := []testnet.Option{testnet.Signed()}, []testnet.Option{testnet.NSEC3(0, testnet.OptOut)}
	const old = "old.dept.a.tld.example"
	each(t, map[string]denial{
		"another type was denied":        {signed, signed, old, old + " TXT", false},
		"the same, unsigned":             {nil, nil, old, old + " TXT", false},
		"a name above it was":            {signed, signed, old, "other.dept.a.tld.example", false},
		"its zone was":                   {signed, signed, "", "www.a.tld.example", false},
		"by a parent that opts out":      {optOut, nil, "", "www.a.tld.example", false},
		"by one that is unsigned":        {nil, nil, "", "www.a.tld.example", false},
		"its zone was, by the forwarder": {optOut, nil, "", "www.a.tld.example", true},
	}, func(w *world, c denial) {
		w.Zone("tld.example", "", c.parent...)
		z := w.Zone("a.tld.example", site+"old.dept A "+oldAddress, c.zone...)
		forwarder := w.NewForwarder()
		if c.forwarded {
			w.forward(".", forwarder)
		}
		w.ask(old).has(oldAddress)
		time.Sleep(2 * time.Hour)
		if z.Remove(c.remove); c.remove == "" {
			w.withdraw(z)
			forwarder.Script(answersAs(w.ZoneNamed("tld.example"), "a.tld.example"))
		}
		w.ask(c.denied).nxdomain()
		time.Sleep(2 * time.Hour)
		w.Disturb(servFail)
		o := w.ask(old)
		o.want(len(o.Records) == 0, "no record")
	})
}

// answersAs has a forwarder take the names under a domain from z, and not from a zone of their own.
func answersAs(z *testnet.Zone, domain string) testnet.Fault {
	return func(q testnet.Query, m *dns.Msg) *dns.Msg {
		if !dns.IsSubDomain(domain+".", q.Name) {
			return m
		}
		return z.Reply(q)
	}
}

func TestADenialThatWasNotValidatedLeavesAStaleAnswerAlone(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "www 10 A "+address, testnet.Signed())
		w.ask("www.a.example")
		time.Sleep(time.Minute)
		z.Script(testnet.Rcode(dns.RcodeNameError))
		w.sent(func() { w.askUnchecked("www.a.example TXT").nxdomain() })
		time.Sleep(time.Minute)
		z.Script(servFail)
		w.ask("www.a.example").has(address)
	})
}

func TestTheTimersOfStaleAnswersCanBeSet(t *testing.T) {
	each(t, map[string]time.Duration{"later": 3 * time.Second, "at once": -1}, func(w *world, after time.Duration) {
		w.cfg.StaleAfter = after
		w.cfg.MaxStale = time.Minute
		w.cfg.Deadline = 6 * time.Second
		z := w.Zone("a.example", "www 10 A "+address)
		w.ask("www.a.example")
		z.Script(testnet.Silent)
		time.Sleep(time.Minute)
		o := w.ask("www.a.example").has(address)
		o.want(o.took == max(after, 0), "the wait that is set")
		time.Sleep(10 * time.Minute)
		o = w.ask("www.a.example").fails(wire.CodeUnreachable, "in time")
		o.want(o.took == 6*time.Second, "the deadline that is set")
	})
}

func TestTheDeadlineFollowsTheLink(t *testing.T) {
	each(t, map[string]bool{"every server is far": true, "only the zone's are": false}, func(w *world, slowLink bool) {
		z := w.Zone("a.example", site, testnet.Signed(), testnet.Glueless("dns.provider.example"))
		w.Zone("provider.example", "dns A "+z.Servers[0].Addr.String(), testnet.Signed())
		w.Zone("shop.example", "www CNAME www.a.example.", testnet.Signed())
		if !slowLink {
			z.Servers[0].Delay(5 * time.Second)
			w.ask("www.shop.example").fails(wire.CodeUnreachable, "in time").within(4 * time.Second)
			return
		}
		w.Disturb(testnet.Late(600 * time.Millisecond))
		o := w.ask("www.shop.example").has(address).secure()
		o.want(o.took > 4*time.Second, "a lookup that takes long enough to show it")
	})
}

func TestAZoneThatACachedProofHasDeniedStaysGone(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("tld.example", "", testnet.Signed())
		z := w.Zone("a.tld.example", "old A "+oldAddress)
		w.ask("old.a.tld.example").has(oldAddress)
		time.Sleep(2 * time.Hour)
		w.withdraw(z)
		w.ask("b.tld.example").nxdomain()
		n := w.sent(func() { w.ask("www.a.tld.example").nxdomain().secure() })
		w.check(n == 0, "the denial took %d queries", n)
		time.Sleep(2 * time.Hour)
		w.Disturb(servFail)
		o := w.ask("old.a.tld.example")
		o.want(len(o.Records) == 0, "no record")
	})
}

func TestTheParentOfAnExceptionIsAskedAndNotTheForwarder(t *testing.T) {
	each(t, map[string]string{"of the root": ".", "of its parent": "example"}, func(w *world, zone string) {
		w.cfg.NoValidation = true // whose chain of trust comes through the forwarder
		z := w.Zone("a.example", oldNames)
		f := w.NewForwarder().Script(servFail)
		w.forward(zone, f).Except = []string{"a.example"}
		w.ask("www.a.example").has(oldAddress)
		w.move(z.Script(refuses), newNames)
		w.ask("new.a.example").has(address)
		w.check(len(w.Queries(testnet.To(f))) == 0, "the forwarder was asked")
	})
}

func TestAZoneIsFollowedAtOnceWhenTheOldServerAboveItRefusesToo(t *testing.T) {
	scenario(t, func(w *world) {
		z, sub := w.Zone("a.example", oldNames), w.Zone("sub.a.example", oldNames)
		w.ask("www.sub.a.example").has(oldAddress)
		sub.Script(refuses)
		w.move(z.Script(refuses), newNames)
		w.Zone("sub.a.example", newNames)
		w.ask("new.sub.a.example").has(address)
	})
}

func TestALateReferralFromBelowAZoneThatHasMovedIsNotKept(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoValidation = true
		z, sub := w.Zone("a.example", oldNames), w.Zone("sub.a.example", oldNames)
		w.Zone("deep.sub.a.example", oldNames)
		w.ask("www.sub.a.example").has(oldAddress)
		time.Sleep(time.Minute)
		sub.Script(testnet.Late(500 * time.Millisecond))
		w.move(z.Script(refuses), newNames)
		w.askAtOnce(2, func(i int) {
			time.Sleep(time.Duration(i) * 100 * time.Millisecond)
			w.ask([]string{"www.deep.sub.a.example", "www.a.example"}[i])
		})
		time.Sleep(5 * time.Second)
		w.ask("new.deep.sub.a.example").has(address)
	})
}

func TestAServerWithoutGlueIsFollowedAtOnceWhenItsOldAddressRefuses(t *testing.T) {
	each(t, map[string]bool{"as found by the walk": false, "as validated for a client": true}, func(w *world, validated bool) {
		z := w.Zone("a.example", oldNames, testnet.Glueless("ns.host.example."))
		host := w.Zone("host.example", "ns 86400 A "+z.Servers[0].Addr.String(), testnet.Signed())
		if validated {
			w.ask("ns.host.example")
		}
		w.ask("www.a.example").has(oldAddress)
		time.Sleep(5 * time.Second)
		moved := w.move(z.Script(refuses), newNames, testnet.Glueless("ns.host.example."))
		host.Remove("ns.host.example").Add("ns 86400 A " + moved.Servers[0].Addr.String())
		w.ask("new.a.example").has(address)
	})
}

func TestAParentThatVariesItsGlueIsNotAskedAtEachQuestion(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", newNames).Script(refuses)
		n := 0
		w.TLD.Script(testnet.Edit(func(m *dns.Msg) {
			if len(m.Ns) > 0 && m.Ns[0].Header().Rrtype == dns.TypeNS {
				n++
				m.Ns = append(m.Ns, testnet.Records("a.example.", fmt.Sprintf("@ NS ns%d.invalid.", n))...)
			}
		}))
		w.keepAsking("a.example", time.Minute)
		w.check(n <= 10, "the parent gave %d referrals", n)
	})
}
