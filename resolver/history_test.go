package resolver_test

// Answers that depend on what was asked before, with which flags, and on what expired first.

import (
	"encoding/base32"
	"fmt"
	"math/big"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

func (w *world) askUnchecked(text string) outcome {
	q := query(text)
	q.CheckingDisabled = true
	return w.lookup(q)
}

func (w *world) askFrom(subnet, text string) outcome {
	q := query(text)
	q.Subnet = netip.MustParsePrefix(subnet)
	return w.lookup(q)
}

// whiteLie is an NSEC3 record whose span begins and ends so far from the hash of name.
func whiteLie(name string, from, to int64, types string) string {
	hash, _ := base32.HexEncoding.DecodeString(dns.HashName(name, dns.SHA1, 0, ""))
	at := func(offset int64) string {
		n := new(big.Int).Add(new(big.Int).SetBytes(hash), big.NewInt(offset))
		return base32.HexEncoding.EncodeToString(n.FillBytes(make([]byte, len(hash))))
	}
	return fmt.Sprintf("%s.a.example. NSEC3 1 0 0 - %s %s", at(from), at(to), types)
}

// signsOnline replaces each denial with one that is made up for the name asked.
func signsOnline(z *testnet.Zone, rcode int, proof func(name string) []string) testnet.Fault {
	return func(q testnet.Query, m *dns.Msg) *dns.Msg {
		if len(m.Answer) == 0 {
			m.Rcode = rcode
			m.Ns = recorded(z, dns.TypeSOA)
			for _, text := range proof(q.Name) {
				m.Ns = append(m.Ns, signed(z.Key(), text)...)
			}
		}
		return m
	}
}

func TestAMadeUpProofDeniesNoOtherType(t *testing.T) {
	each(t, map[string]func(name string) string{
		"NSEC3":              func(name string) string { return whiteLie(name, 0, 1, "TXT") },
		"NSEC":               func(name string) string { return name + ` NSEC \000.` + name + " TXT RRSIG NSEC" },
		"NSEC to a sibling":  func(name string) string { return name + " NSEC www!.a.example. TXT RRSIG NSEC" },
		"NSEC without types": func(name string) string { return name + " NSEC a.example. RRSIG NSEC" },
	}, func(w *world, proof func(string) string) {
		z := w.Zone("a.example", site, testnet.Signed())
		z.Script(signsOnline(z, dns.RcodeSuccess, func(name string) []string { return []string{proof(name)} }))
		w.ask("www.a.example HTTPS").noData().secure()
		w.ask("www.a.example").has(address).secure()
	})
}

func TestAMadeUpProofDeniesNoOtherName(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "@ A "+address+"\nx.empty A "+address, testnet.Signed())
		z.Script(signsOnline(z, dns.RcodeNameError, func(name string) []string {
			encloser := whiteLie(z.Name, 0, 0, "NS SOA") // which spans the whole zone
			return []string{encloser, whiteLie(name, -1, 1, ""), whiteLie("*."+z.Name, -1, 1, "")}
		}))
		w.ask("empty.a.example").nxdomain().secure()
		w.ask("a.example").has(address)
		w.ask("x.empty.a.example").has(address)
	})
}

func TestNXDOMAINWithAProofOfNoDataIsNoData(t *testing.T) {
	each(t, denialKinds(), func(w *world, kind testnet.Option) {
		w.Zone("a.example", site, kind).Script(testnet.When(testnet.OfType(dns.TypeHTTPS), testnet.Edit(func(m *dns.Msg) {
			m.Rcode = dns.RcodeNameError
		})))
		w.ask("www.a.example HTTPS").noData().secure()
	})
}

func TestBadDataFetchedWithCDSoonGoes(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "www 86400 A "+address, testnet.Signed()).Script(testnet.Tamper)
		w.askUnchecked("www.a.example").has(testnet.Forged)
		synctest.Wait()
		z.Script()
		time.Sleep(30 * time.Second)
		w.askUnchecked("www.a.example").has(address)
		time.Sleep(time.Hour)
		n := w.sent(func() { w.askUnchecked("www.a.example").has(address); w.ask("www.a.example").secure() })
		w.check(n == 0, "good data was not kept: %d queries", n)
	})
}

func TestUnvalidatedDataLeavesAStaleAnswerAlone(t *testing.T) {
	each(t, map[string]func(*world){
		"a query with CD":    func(w *world) { w.askUnchecked("www.a.example") },
		"a bogus reply":      func(w *world) { w.ask("www.a.example").bogus() },
		"a minimised query":  func(w *world) { w.ask("x.www.a.example") },
		"a server's address": func(w *world) { w.ask("www.tenant.example") },
	}, func(w *world, disturb func(*world)) {
		z := w.Zone("a.example", "* 2 A "+address, testnet.Signed())
		w.Zone("tenant.example", site, testnet.Glueless("www.a.example"))
		w.ask("www.a.example").secure()
		time.Sleep(3 * time.Second)
		z.Script(testnet.Tamper)
		disturb(w)
		time.Sleep(time.Minute)
		z.Script(testnet.Rcode(dns.RcodeServerFailure))
		o := w.ask("www.a.example").has(address).secure()
		o.want(o.Stale && len(o.Authority) > 0, "the stale answer, with its proof")
		w.askUnchecked("www.a.example").has(address)
	})
}

func TestBogusDataKeepsItsOwnLowerTTL(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "zero 0 A "+address+"\ntwo 2 A "+address, testnet.Signed()).Script(testnet.Tamper)
		for name, ttl := range map[string]string{"zero.a.example": " 0 IN", "two.a.example": " 2 IN"} {
			w.ask(name).bogus()
			w.askUnchecked(name).has(ttl)
		}
	})
}

func TestAnEntryIsRefreshedOnce(t *testing.T) {
	type change struct {
		records string
		fault   testnet.Fault
		cd      bool
	}
	keep := testnet.Edit(func(*dns.Msg) {})
	each(t, map[string]change{
		"with CD":            {"www 100 A " + address, keep, true},
		"now an alias":       {"www 100 CNAME other", keep, false},
		"now with TTL 0":     {"www 0 A " + address, keep, false},
		"now bogus, with CD": {"www 100 A " + address, testnet.Tamper, true},
	}, func(w *world, c change) {
		z := w.Zone("a.example", "www 100 A "+address+"\nother A "+address, testnet.Signed())
		w.ask("www.a.example").secure()
		time.Sleep(90 * time.Second)
		z.Remove("www.a.example").Add(c.records).Script(c.fault)
		q := query("www.a.example")
		q.CheckingDisabled = c.cd
		for range 90 {
			w.sent(func() { w.resolver().Cached(q) })
			time.Sleep(100 * time.Millisecond)
		}
		n := len(w.Queries(testnet.About("www.a.example")))
		w.check(n == 2, "%d refreshes", n-1)
	})
}

func TestAChainOfTrustWithTTLZero(t *testing.T) {
	scenario(t, func(w *world) {
		name, depth := "example.", 8
		for range depth {
			name = "z." + name
			w.Zone(name, site, testnet.Signed())
		}
		w.Disturb(testnet.Edit(func(m *dns.Msg) {
			for _, rr := range slices.Concat(m.Answer, m.Ns) {
				rr.Header().Ttl = 0
			}
		}))
		for range 2 {
			n := w.sent(func() { w.ask("www." + name).has(address).secure() })
			w.check(n <= 3*(depth+2), "%d queries", n)
		}
	})
}

func proofsOf(o outcome, owner string) (n int) {
	for _, set := range o.Authority {
		if set.Type == wire.TypeNSEC && set.Name == wire.MustName(owner) {
			n += set.Data.Count()
		}
	}
	return n
}

func TestProofsFromEitherSideOfAZoneChangeAreNotMixed(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "*.w CNAME zz.w\nzz.w A "+address, testnet.Signed())
		w.ask("zzz.w.a.example").has(address).secure()
		z.Add("zz.w TXT added")
		q := query("zz.w.a.example MX")
		q.Refresh = true
		w.lookup(q).noData()
		o := w.ask("zzz.w.a.example MX").secure()
		o.want(proofsOf(o, "zz.w.a.example") == 1, "one NSEC record for the owner")
		w.checkProofs(o)
	})
}

func TestTheParentsAndTheChildsNSECAtACutStayApart(t *testing.T) {
	scenario(t, func(w *world) {
		parent := w.Zone("a.example", "* CNAME shop", testnet.Signed())
		child := w.Zone("shop.a.example", "", testnet.Signed(), testnet.On(parent.Servers...))
		parent.Script(testnet.When(testnet.About("www.a.example"), testnet.Edit(func(m *dns.Msg) {
			m.Ns = append(m.Ns, everyDenial(child)...) // as a server does that follows the alias
		})))
		o := w.ask("www.a.example AAAA").secure()
		o.want(proofsOf(o, "shop.a.example") == 2, "both records")
		w.checkProofs(o)
	})
}

func TestAProofHasItsOwnTTL(t *testing.T) {
	each(t, map[string]func(*world, string) outcome{"validated": (*world).ask, "CD": (*world).askUnchecked}, func(w *world, ask func(*world, string) outcome) {
		w.Zone("a.example", "*.long 3600 A "+address+"\n*.short 20 A "+address, testnet.Signed())
		for _, name := range []string{"x.long.a.example", "x.short.a.example"} {
			o := ask(w, name).has(address)
			o.want(len(o.Authority) == 1 && o.Authority[0].TTL == 300, "the proof's 300 s")
		}
	})
}

func TestTypeNSECAtAWildcard(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "*.w A "+address, testnet.Signed())
		var expansion []dns.RR
		for _, rr := range recorded(z, dns.TypeNSEC) {
			if rr.Header().Name == "*.w.a.example." {
				rr.Header().Name = "x.w.a.example."
				expansion = append(expansion, rr)
			}
		}
		z.Script(testnet.When(testnet.OfType(dns.TypeNSEC), testnet.Edit(func(m *dns.Msg) { m.Answer = expansion })))
		w.ask("x.w.a.example NSEC").has("NSEC").secure()
		w.restart()
		z.Script(testnet.When(testnet.OfType(dns.TypeMX), denies(dns.RcodeSuccess, append(recorded(z, dns.TypeSOA), expansion...))))
		w.ask("x.w.a.example MX").bogus()
	})
}

func TestAnUnsignedChildOfAParentWhoseSOAIsUnsigned(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "", testnet.Signed()).Script(testnet.Edit(func(m *dns.Msg) {
			m.Ns = slices.DeleteFunc(m.Ns, func(rr dns.RR) bool {
				sig, ok := rr.(*dns.RRSIG)
				return ok && sig.TypeCovered == dns.TypeSOA
			})
		}))
		w.Zone("sub.a.example", anyName)
		w.ask("1.sub.a.example").has(address).insecure()
		time.Sleep(10 * time.Minute)
		w.ask("2.sub.a.example").has(address).insecure()
	})
}

func TestADNAMEAppearsOnce(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "d DNAME a.example.", testnet.Signed())
		o := w.ask("d.d.a.example DNAME").secure()
		o.want(len(o.Records) == 2, "the DNAME and the CNAME")
	})
}

func TestEveryTypeAboutAnAliasIsCached(t *testing.T) {
	each(t, map[string][]testnet.Option{"unsigned": nil, "signed": {testnet.Signed()}}, func(w *world, options []testnet.Option) {
		w.Zone("a.example", site+"alias CNAME www\nold DNAME a.example.", options...)
		for _, q := range []string{"alias.a.example DS", "alias.a.example DNSKEY", "www.old.a.example DS"} {
			first := w.ask(q).has("CNAME www.a.example.")
			n := w.sent(func() { w.ask(q).has(first.text()) })
			w.check(n == 0, "the repeat of %s sent %d queries", q, n)
		}
	})
}

func TestAFailureBehindAnAliasIsCachedForThatAlias(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "www CNAME www.bad.example.")
		bad := w.Zone("bad.example", site, testnet.Signed(), testnet.On(w.NewServer(), w.NewServer(), w.NewServer()))
		bad.Script(testnet.When(testnet.OfType(dns.TypeA), pileOfSignatures(8)))
		w.ask("www.a.example").bogus()
		w.check(w.sent(func() { w.ask("www.a.example").bogus() }) == 0, "the failure was not cached")
		bad.Script()
		w.ask("www.bad.example").secure()
	})
}

func TestATTLWithTheHighBitSetIsLong(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "www 2147483649 A "+address)
		w.ask("www.a.example").has(" 86400 IN")
	})
}

// tailored answers with the third byte of the client's subnet and a scope of 24. It gives an error to 198.51.0.0/16.
func tailored(rcode int) testnet.Fault {
	return func(q testnet.Query, m *dns.Msg) *dns.Msg {
		s, ok := option[*dns.EDNS0_SUBNET](q.Msg)
		if !ok {
			return m
		}
		s.SourceScope = 24
		m.IsEdns0().Option = []dns.EDNS0{s}
		m.Answer = testnet.Records(".", fmt.Sprintf("%s A 10.0.0.%d", q.Name, s.Address.To4()[2]))
		if s.Address.To4()[0] == 198 {
			m.Rcode = rcode
		}
		return m
	}
}

func TestAScopeLongerThanTheSourceServesOnlyThatSource(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.SubnetZones = []string{"a.example"}
		w.Zone("a.example", site).Script(tailored(dns.RcodeSuccess))
		o := w.askFrom("128.0.0.0/1", "www.a.example").has("10.0.0.0")
		o.want(o.Scope == 24, "the server's scope")
		w.check(w.sent(func() { w.askFrom("128.0.0.0/1", "www.a.example") }) == 0, "it was not cached")
		w.askFrom("203.0.113.0/24", "www.a.example").has("10.0.0.113")
		w.askFrom("100.64.7.0/24", "www.a.example").has(address)
	})
}

func TestOneSubnetsTroubleIsItsOwn(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.SubnetZones = []string{"a.example"}
		z := w.Zone("a.example", anyName).Script(tailored(dns.RcodeRefused))
		w.askFrom("198.51.100.0/24", "refused.a.example").has(address)
		w.askFrom("203.0.113.0/24", "refused.a.example").has("10.0.0.113")
		z.Script(testnet.Rcode(dns.RcodeServerFailure))
		w.askFrom("198.51.100.0/24", "failed.a.example").fails(wire.CodeUnreachable, "SERVFAIL")
		z.Script(tailored(dns.RcodeRefused))
		w.askFrom("203.0.113.0/24", "failed.a.example").has("10.0.0.113")
	})
}

func TestCachedNeverHashes(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "", testnet.NSEC3(50, testnet.AllNames))
		for i := range 20 {
			w.ask(fmt.Sprintf("seen%d.a.example", i)).nxdomain()
		}
		q := query("new.a.example")
		_, ok := w.resolver().Cached(q)
		w.check(!ok, "the denial was made on the caller's goroutine")
		w.check(w.sent(func() { w.lookup(q).nxdomain().secure() }) == 0, "the cached proofs were not used")
		a, ok := w.resolver().Cached(resolver.Query{Question: q.Question})
		w.check(ok && a.Rcode == wire.NXDomain, "the repeat is no hit")
	})
}

func TestAnUnsignedAnswerIsNotServedStaleOnceItsZoneIsSigned(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed(), testnet.NoDS()).Script(testnet.Tamper)
		w.ask("www.a.example").has(testnet.Forged).insecure()
		w.TLD.Add(z.Anchor())
		time.Sleep(2 * time.Hour)
		w.ask("www.a.example").bogus()
		time.Sleep(time.Minute)
		z.Script(testnet.Rcode(dns.RcodeServerFailure))
		w.ask("www.a.example").fails(wire.CodeUnreachable, "a.example.")
	})
}

func TestAForgedAliasFetchedWithCDDoesNotStay(t *testing.T) {
	scenario(t, func(w *world) {
		tenant := w.Zone("tenant.example", site, testnet.Glueless("ns.a.example"))
		forged := answers(testnet.Records(".", "ns.a.example. 86400 CNAME evil.example."))
		z := w.Zone("a.example", "ns 10 A "+tenant.Servers[0].Addr.String(), testnet.Signed())
		z.Script(testnet.When(testnet.OfType(dns.TypeA), testnet.When(testnet.First(1), forged)))
		w.askUnchecked("ns.a.example")
		time.Sleep(time.Minute)
		w.ask("www.tenant.example").has(address)
	})
}

func TestANameProvenGoneDoesNotComeBackStale(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "www 10 A "+address, testnet.Signed())
		w.ask("www.a.example").has(address)
		z.Remove("www.a.example")
		time.Sleep(time.Minute)
		w.ask("www.a.example AAAA").nxdomain()
		w.ask("www.a.example").nxdomain()
		time.Sleep(10 * time.Minute)
		z.Script(testnet.Rcode(dns.RcodeServerFailure))
		w.ask("www.a.example").fails(wire.CodeUnreachable, "a.example.")
	})
}

func TestVerdictsEndWithTheirAnchor(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", anyName, testnet.Signed())
		w.sent(func() { w.ask("1.a.example").secure() })
		other, _ := dnssec.ParseAnchors([]string{testnet.New().Root.Anchor()})
		w.resolver().SetAnchors(other)
		w.ask("1.a.example").bogus()
		w.ask("2.a.example").bogus()
	})
}

func TestARefreshFollowsAnAliasToItsNewTarget(t *testing.T) {
	each(t, map[string]bool{"a public target": false, "the caller's own target": true}, func(w *world, own bool) {
		w.Zone("edge.example", "* A "+address)
		z := w.Zone("a.example", "www 100 CNAME old.edge.example.")
		w.ask("www.a.example").has(address)
		time.Sleep(95 * time.Second)
		z.Remove("www.a.example").Add("www 100 CNAME new.edge.example.")
		q := query("www.a.example")
		q.StopAt = func(target wire.Name) bool { return own && target == wire.MustName("new.edge.example") }
		w.sent(func() { w.resolver().Cached(q) })
		asked := len(w.Queries(testnet.About("new.edge.example"))) > 0
		w.check(asked != own, "the new target was asked for: %v", asked)
		_, cached := w.resolver().Cached(q)
		w.check(cached, "the next client must wait")
	})
}
