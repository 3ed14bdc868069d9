package resolver_test

// Attempts to make signed names look unsigned, and to pass off genuine records as saying something else.

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
)

// answers replaces a reply with an authoritative answer.
func answers(records []dns.RR) testnet.Fault {
	return testnet.Edit(func(m *dns.Msg) {
		m.Rcode = dns.RcodeSuccess
		m.Authoritative = true
		m.Answer = records
		m.Ns = nil
		m.Extra = nil
	})
}

// denies replaces a reply with an authoritative denial.
func denies(rcode int, authority []dns.RR) testnet.Fault {
	return testnet.Edit(func(m *dns.Msg) {
		m.Rcode = rcode
		m.Authoritative = true
		m.Answer = nil
		m.Ns = authority
		m.Extra = nil
	})
}

// recorded returns what anyone can collect from a zone: its sets of these types, with their signatures.
func recorded(z *testnet.Zone, types ...uint16) []dns.RR {
	return slices.DeleteFunc(z.Dump(), func(rr dns.RR) bool {
		if sig, ok := rr.(*dns.RRSIG); ok {
			return !slices.Contains(types, sig.TypeCovered)
		}
		return !slices.Contains(types, rr.Header().Rrtype)
	})
}

func everyDenial(z *testnet.Zone) []dns.RR {
	return recorded(z, dns.TypeSOA, dns.TypeNSEC, dns.TypeNSEC3)
}

func allDenialKinds() map[string]testnet.Option {
	kinds := denialKinds()
	kinds["opt-out"] = testnet.NSEC3(0, testnet.OptOut)
	return kinds
}

// island sets up island.plain.example with a trust anchor of its own, and returns its parent.
func (w *world) island(parent ...testnet.Option) *testnet.Zone {
	w.Zone("evil.example", "* A "+testnet.Forged+"\n*.island A "+testnet.Forged)
	z := w.Zone("plain.example", "", parent...)
	island := w.Zone("island.plain.example", site+"@ A "+address, testnet.Signed(), testnet.NoDS())
	w.cfg.TrustAnchors = append(w.cfg.TrustAnchors, island.Anchor())
	return z
}

func TestADNAMEAboveAnAnchorDoesNotRedirectItsZone(t *testing.T) {
	const dname = "plain.example. DNAME evil.example."
	each(t, map[string]func(w *world){
		"unsigned": func(w *world) { w.island().Script(answers(testnet.Records(".", dname))) },
		"signed": func(w *world) {
			z := w.island(testnet.Signed())
			z.Script(testnet.When(testnet.OfType(dns.TypeA, dns.TypeNS), answers(signed(z.Key(), dname))))
		},
		"negative anchor": func(w *world) {
			w.cfg.InsecureZones = []string{"plain.example"}
			w.island().Script(answers(testnet.Records(".", dname)))
		},
	}, func(w *world, setUp func(*world)) {
		setUp(w)
		w.ask("www.island.plain.example").bogus()
		w.ask("island.plain.example").bogus()
		w.ask("other.plain.example").has(testnet.Forged)
	})
}

func TestAnAliasInPlaceOfADSDoesNotRedirectAnAnchoredZone(t *testing.T) {
	each(t, map[string]string{
		"CNAME": "island.plain.example. CNAME www.evil.example.",
		"DNAME": "plain.example. DNAME evil.example.",
	}, func(w *world, alias string) {
		w.island().Script(testnet.When(testnet.OfType(dns.TypeDS), answers(testnet.Records(".", alias))))
		w.ask("island.plain.example DS").bogus()
		time.Sleep(time.Minute) // the failure is forgotten, but the alias would not be
		w.ask("island.plain.example").has(address).secure()
	})
}

func TestAWildcardOfTypeZeroIsNotTakenForADNAME(t *testing.T) {
	scenario(t, func(w *world) {
		z := w.Zone("a.example", "", testnet.Signed())
		z.AddRRs(&dns.RFC3597{Hdr: dns.RR_Header{Name: "*.a.example.", Class: dns.ClassINET, Ttl: 60}, Rdata: "ff"})
		w.ask("x.a.example ANY").secure()
		w.ask("x.*.a.example").nxdomain().secure()
	})
}

func (w *world) hashes() uint64 {
	synctest.Wait()
	return w.resolver().Stats().Hashes
}

func TestHashingForSynthesisIsBoundedForTheWholeQuestion(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoMinimisation = true
		deep := strings.Repeat("a.", 110) + "a.example."
		z := w.Zone("a.example", "* TXT wild", testnet.NSEC3(50, testnet.AllNames))
		w.ask("a.a.example MX").noData().secure()
		before := w.hashes()
		z.Script(testnet.When(testnet.OfType(dns.TypeTXT), answers(testnet.Records(".", deep+" TXT unsigned"))))
		w.ask(deep + " TXT").bogus()
		hashes := w.hashes() - before
		w.check(hashes >= dnssec.MaxCachedHashes && hashes <= dnssec.MaxCachedHashes+dnssec.MaxHashes, "%d hashes were counted", hashes)
		w.othersAreServed()
	})
}

func TestReplayedDenialsDoNotUnsignADelegation(t *testing.T) {
	each(t, allDenialKinds(), func(w *world, kind testnet.Option) {
		parent := w.Zone("a.example", "", kind)
		child := w.Zone("child.a.example", site, kind).Script(testnet.Tamper, testnet.Strip(dns.TypeRRSIG))
		for _, denial := range []testnet.Fault{
			denies(dns.RcodeSuccess, everyDenial(parent)), denies(dns.RcodeNameError, everyDenial(parent)),
			denies(dns.RcodeSuccess, everyDenial(child)), denies(dns.RcodeSuccess, recorded(child, dns.TypeNSEC, dns.TypeNSEC3)),
			denies(dns.RcodeSuccess, everyDenial(w.TLD)), denies(dns.RcodeSuccess, nil),
		} {
			parent.Script(testnet.Strip(dns.TypeDS), testnet.When(testnet.OfType(dns.TypeDS), denial))
			w.ask("www.child.a.example").bogus()
			w.restart()
		}
	})
}

func TestAParentsDenialsSayNothingOfASignedChild(t *testing.T) {
	each(t, allDenialKinds(), func(w *world, kind testnet.Option) {
		parent := w.Zone("a.example", "", kind)
		w.Zone("child.a.example", site+"@ A "+address, kind)
		for _, rcode := range []int{dns.RcodeSuccess, dns.RcodeNameError} {
			parent.Script(testnet.When(testnet.OfType(dns.TypeA), denies(rcode, everyDenial(parent))))
			w.ask("child.a.example").bogus()
			w.ask("www.child.a.example").bogus()
			w.restart()
		}
	})
}

func TestAnInventedCutDoesNotUnsignAName(t *testing.T) {
	each(t, allDenialKinds(), func(w *world, kind testnet.Option) {
		z := w.Zone("a.example", site, kind)
		fake := w.Zone("www.a.example", "@ A "+testnet.Forged, testnet.NotDelegated())
		z.Script(testnet.When(testnet.OfType(dns.TypeA), testnet.Edit(func(m *dns.Msg) {
			m.Authoritative = false
			m.Answer = nil
			m.Ns = append(recorded(fake, dns.TypeNS), recorded(z, dns.TypeNSEC, dns.TypeNSEC3)...)
			m.Extra = testnet.Records(".", "ns1.www.a.example. A "+fake.Servers[0].Addr.String())
		})))
		w.ask("www.a.example").bogus()
	})
}

func TestAWildcardIsNotReplayedOverNamesThatExist(t *testing.T) {
	each(t, allDenialKinds(), func(w *world, kind testnet.Option) {
		z := w.Zone("a.example", "* TXT wild\nwww A "+address+"\nx.ent A "+address, kind)
		for _, name := range []string{"www.a.example.", "x.www.a.example.", "ent.a.example.", "y.ent.a.example."} {
			expansion := recorded(z, dns.TypeTXT)
			for _, rr := range expansion {
				rr.Header().Name = name
			}
			proofs := recorded(z, dns.TypeNSEC, dns.TypeNSEC3)
			z.Script(testnet.When(testnet.OfType(dns.TypeTXT), testnet.Edit(func(m *dns.Msg) {
				m.Rcode = dns.RcodeSuccess
				m.Answer = expansion
				m.Ns = proofs
			})))
			w.ask(name + " TXT").bogus()
			w.restart()
		}
	})
}

func TestAParentsAliasDoesNotAnswerForARoutedChild(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "corp CNAME www\nwww A "+testnet.Forged)
		corp := w.Zone("corp.a.example", "@ A "+address, testnet.NotDelegated())
		w.cfg.Routes = []resolver.Route{{Zone: corp.Name, Servers: []string{corp.Servers[0].Addr.String()}}}
		w.ask("corp.a.example DS")
		w.ask("corp.a.example").has(address)
	})
}
