package iterate

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

var aboutDS = testnet.OfType(dns.TypeDS)

func TestWhatLinkEachReplyMakes(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site+"alias CNAME www\nold DNAME new.example.", testnet.Signed())
		for text, want := range map[string]string{
			"www.a.example":       "secure " + address,
			"www.a.example TXT":   "secure NODATA",
			"www.a.example ANY":   "secure ANY",
			"gone.a.example ANY":  "secure NXDOMAIN",
			"alias.a.example ANY": "secure www.a.example.",
			"x.old.a.example":     "secure x.new.example.",
		} {
			l := w.client(text).Walk(ask(text)).Link
			w.expect(l, want)
			equal(w.t, text+": sets beside a denial", !store.IsDenial(&l.Entry) || l.Extra[0].Type == wire.TypeSOA, true)
		}
	})
}

func TestAnAnswerWhoseKeysCannotBeHadIsAFailureWithNoRecords(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site, testnet.Signed()).Script(testnet.When(testnet.OfType(dns.TypeDNSKEY), refuse))
		l := w.link("www.a.example")
		w.expect(l, "failure")
		says(w.t, l.Err, "keys of a.example")
	})
}

func TestADenialThatMayBeWrongIsKeptBrieflyUnlessItIsProven(t *testing.T) {
	for rule, c := range map[string]struct {
		purpose     store.Purpose
		unconfirmed bool
		ttl         uint32
	}{
		"unconfirmed":            {store.Unchecked, true, store.MinFailureTTL},
		"confirmed":              {store.Unchecked, false, 300},
		"unconfirmed but proven": {store.Validated, true, 300},
	} {
		row(t, rule, func(w *world) {
			f, q := w.client("gone.example"), unchecked("gone.example")
			r := *f.Walk(q).Response
			r.Unconfirmed = c.unconfirmed
			l, _ := conclude(f, name("example"), q.As(c.purpose), &r)
			equal(w.t, "TTL", l.TTL, c.ttl)
		})
	}
}

func TestOnlySecureProofsThatHoldForEveryClientAnswerOtherNames(t *testing.T) {
	subnet := netip.MustParsePrefix("198.51.100.0/24")
	for rule, c := range map[string]struct {
		fault  testnet.Fault
		subnet netip.Prefix
		want   string
	}{
		"secure":           {testnet.Strip(), netip.Prefix{}, "secure NXDOMAIN"},
		"not bogus":        {testnet.Strip(dns.TypeRRSIG), netip.Prefix{}, "nothing"},
		"not for a subnet": {testnet.Strip(), subnet, "nothing"},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", "", testnet.Signed()).Script(testnet.When(testnet.OfType(dns.TypeA), c.fault))
			q := ask("gone.a.example")
			q.Subnet = c.subnet
			w.linkFor(q)
			equal(w.t, "a name below", w.cached(ask("x.gone.a.example")), c.want)
		})
	}
}

func TestTheChainOfTrustIsFetchedWhileTheZoneIsAsked(t *testing.T) {
	const keys, ds = "a.example. DNSKEY", "a.example. DS"
	asItIs := func(*world, *testnet.Zone) {}
	dropDS := func(w *world, z *testnet.Zone) { w.TLD.Remove(z.Name, dns.TypeDS) }
	for rule, c := range map[string]struct {
		alter func(*world, *testnet.Zone)
		q     store.Question
		want  string
	}{
		"the keys of a zone with a DS": {asItIs, ask("www.a.example"), keys},
		"the keys of one with an anchor": {func(w *world, z *testnet.Zone) {
			dropDS(w, z)
			w.anchor(z)
		}, ask("www.a.example"), keys},
		"the keys of one known to be signed": {func(w *world, z *testnet.Zone) {
			w.linkFor(store.AskCut(name(z.Name)))
			w.TLD.Script(testnet.Strip(dns.TypeDS))
		}, ask("www.a.example"), keys},
		"the DS, if the referral says nothing": {func(w *world, _ *testnet.Zone) {
			w.TLD.Script(testnet.When(testnet.Not(aboutDS), testnet.Strip(dns.TypeDS)))
		}, ask("www.a.example"), ds},
		"nothing for an unsigned zone": {dropDS, ask("www.a.example"), ""},
		"nothing for one whose DS is known to be of no use": {func(w *world, z *testnet.Zone) {
			w.TLD.Remove(z.Name, dns.TypeDS).Add("a DS 1 200 200 abcd")
			w.linkFor(store.AskCut(name(z.Name)))
		}, ask("www.a.example"), ""},
		"nothing for an unchecked question": {asItIs, unchecked("www.a.example"), ""},
		"nothing below a negative anchor":   {func(w *world, z *testnet.Zone) { w.settings.InsecureZones[name(z.Name)] = true }, ask("www.a.example"), ""},
		"nothing for a route":               {func(w *world, z *testnet.Zone) { w.route(z.Name, reply.Stub, z.Servers...) }, ask("www.a.example"), ""},
	} {
		row(t, rule, func(w *world) {
			z := w.Zone("a.example", site, testnet.Signed()).Script(testnet.When(aboutWWW, testnet.Silent))
			c.alter(w, z)
			w.ForgetQueries()
			await(w.client("www.a.example"), c.q)
			equal(w.t, "asked", w.asked(testnet.About(z.Name), testnet.OfType(dns.TypeDS, dns.TypeDNSKEY)), c.want)
		})
	}
}

func TestAZoneWhoseTrustIsCachedCostsOneLookup(t *testing.T) {
	for rule, anchored := range map[string]bool{"with a DS": false, "with an anchor": true} {
		row(t, rule, func(w *world) {
			z := w.Zone("a.example", site, testnet.Signed())
			if anchored {
				w.anchor(w.Root, z)
			}
			w.link("a.example SOA")
			w.finished = nil
			w.expect(w.link("www.a.example"), "secure "+address)
			equal(w.t, "lookups", len(w.finished), 1)
		})
	}
}

func TestADSIsAskedForOnlyIfTheReferralDoesNotSettleIt(t *testing.T) {
	inReferral := func(fault testnet.Fault) func(*world) {
		return func(w *world) { w.TLD.Script(testnet.When(testnet.OfType(dns.TypeA), fault)) }
	}
	aged := func(by time.Duration) func(*world) {
		return func(w *world) {
			w.learn("a.example")
			w.Advance(by)
		}
	}
	forge := testnet.Edit(func(m *dns.Msg) {
		for _, rr := range m.Ns {
			if sig, ok := rr.(*dns.RRSIG); ok {
				sig.Inception++
			}
		}
	})
	for rule, c := range map[string]struct {
		signed bool
		alter  func(*world)
		asks   bool
	}{
		"a DS does":                 {true, func(*world) {}, false},
		"so does a proof of none":   {false, func(*world) {}, false},
		"and a DS from a while ago": {true, aged(time.Minute), false},
		"not one about to expire":   {true, aged(untilDue), true},
		"not an unsigned DS":        {true, inReferral(testnet.Strip(dns.TypeRRSIG)), true},
		"not a forged DS":           {true, inReferral(forge), true},
		"not a forged proof":        {false, inReferral(forge), true},
		"not the mere lack of a DS": {true, inReferral(testnet.Strip(dns.TypeDS)), true},
		"a DS with a TTL of 0 does": {true, func(w *world) {
			ds := strings.Replace(w.ZoneNamed("a.example").Anchor(), " 3600 ", " 0 ", 1)
			w.TLD.Remove("a.example", dns.TypeDS).Add(ds)
		}, false},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", site, testnet.Signed())
			want := "secure " + address
			if !c.signed {
				w.TLD.Remove("a.example", dns.TypeDS)
				want = "insecure " + address
			}
			c.alter(w)
			w.expect(w.link("www.a.example"), want)
			equal(w.t, "asks", w.count(aboutDS, testnet.About("a.example")) > 0, c.asks)
		})
	}
}

func TestAReferralWithNoSignedEvidenceCountsAsNoBogusReply(t *testing.T) {
	for rule, stripped := range map[string]uint16{"no DS": dns.TypeDS, "no signature": dns.TypeRRSIG} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", site, testnet.Signed())
			w.TLD.Script(testnet.When(testnet.OfType(dns.TypeA), testnet.Strip(stripped)))
			w.expect(w.link("www.a.example"), "secure "+address)
			equal(w.t, "bogus replies", w.store.Counters.Verdicts[wire.Bogus].Load(), 0)
		})
	}
}

// unsign removes the signatures of some types from the authority section.
func unsign(types ...uint16) testnet.Fault {
	return testnet.Edit(func(m *dns.Msg) {
		m.Ns = slices.DeleteFunc(m.Ns, func(rr dns.RR) bool {
			sig, ok := rr.(*dns.RRSIG)
			return ok && slices.Contains(types, sig.TypeCovered)
		})
	})
}

func TestADenialOfDSMayLackItsSOAsSignatureButNotItsProofs(t *testing.T) {
	forgeSOA := testnet.Edit(func(m *dns.Msg) { m.Ns[0].(*dns.SOA).Serial++ })
	for rule, c := range map[string]struct {
		faults []testnet.Fault
		want   string
	}{
		"an unsigned SOA":      {[]testnet.Fault{unsign(dns.TypeSOA)}, "insecure " + address},
		"a forged SOA":         {[]testnet.Fault{forgeSOA}, "bogus"},
		"an unsigned proof":    {[]testnet.Fault{unsign(dns.TypeSOA, dns.TypeNSEC)}, "bogus"},
		"no proof":             {[]testnet.Fault{unsign(dns.TypeSOA, dns.TypeNSEC), testnet.Strip(dns.TypeNSEC)}, "bogus"},
		"a denial of the name": {[]testnet.Fault{unsign(dns.TypeSOA), testnet.Edit(func(m *dns.Msg) { m.Rcode = dns.RcodeNameError })}, "bogus"},
	} {
		row(t, rule, func(w *world) {
			w.Zone("a.example", site)
			faults := []testnet.Fault{testnet.When(testnet.Not(aboutDS), testnet.Strip(dns.TypeNSEC))}
			for _, fault := range c.faults {
				faults = append(faults, testnet.When(aboutDS, fault))
			}
			w.TLD.Script(faults...)
			w.expect(w.link("www.a.example"), c.want)
		})
	}
}

func TestKeysCachedBeforeAZoneWasSignedAreFetchedAgain(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", site, testnet.Signed(), testnet.NoDS())
		w.expect(w.link("a.example DNSKEY"), "insecure DNSKEY")
		w.TLD.Add(z.Anchor())
		w.Advance(10 * time.Minute)
		w.expect(w.link("www.a.example"), "secure "+address)
	})
}

func TestAProofThatANameIsNoZoneEndsItsDelegation(t *testing.T) {
	scenario(t, func(w *world) {
		w.falseReferrals(1, testnet.Signed())
		w.learn("www.a.example")
		equal(w.t, "before", w.knows("www.a.example"), "www.a.example.")
		w.linkFor(store.AskCut(name("www.a.example")))
		equal(w.t, "after", w.knows("www.a.example"), "a.example.")
	})
}

func TestAScopeIsNoLongerThanTheLongestSubnetThatIsSent(t *testing.T) {
	scenario(t, func(w *world) {
		q := unchecked("example")
		q.Subnet = netip.MustParsePrefix("198.51.100.0/24")
		l, _ := conclude(w.client("example"), q.Name, q, &upstream.Response{Reply: reply.Reply{Kind: reply.NoData}, Scope: 32})
		equal(w.t, "scope", l.Scope, 24)
	})
}

func TestOnlyAnEntryThatFailsTakesItsCauseFromTheChainOfTrust(t *testing.T) {
	for verdict, want := range map[wire.Security]store.Cause{
		wire.Secure: store.OfName, wire.Insecure: store.OfName, wire.Bogus: store.OfQuestion, wire.Indeterminate: store.OfQuestion,
	} {
		chain := new(trust)
		chain.handOver(store.Link{Cause: store.OfQuestion})
		chain.handOver(store.Link{})
		equal(t, verdict.String(), chain.causeOf(&cache.Entry{Security: verdict}), want)
	}
}
