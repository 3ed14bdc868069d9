package resolver_test

import (
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

const shapes = site + "a.b.deep A " + address + "\n*.wild A " + address + "\n*.alias CNAME www\n"

func TestSignedAnswersAndDenials(t *testing.T) {
	each(t, denialKinds(), func(w *world, kind testnet.Option) {
		w.cfg.NoAggressiveNSEC = true
		w.Zone("a.example", shapes, kind)
		for _, name := range []string{"www", "a.b.deep", "x.y.wild", "*.wild", "x.alias"} {
			w.ask(name + ".a.example").has(address).secure()
		}
		for _, question := range []string{"www.a.example MX", "b.deep.a.example", "x.wild.a.example MX", "wild.a.example", "www.a.example DS"} {
			w.ask(question).noData().secure()
		}
		w.ask("no.a.example").nxdomain().secure()
		w.ask("x.y.www.a.example").nxdomain().secure()
	})
}

func TestAlgorithms(t *testing.T) {
	each(t, map[string]uint8{"5": 5, "7": 7, "8": 8, "10": 10, "13": 13, "14": 14, "15": 15}, func(w *world, algorithm uint8) {
		w.Zone("a.example", site, testnet.Algorithm(algorithm))
		w.ask("www.a.example").has(address).secure()
		w.restart()
		w.cfg.RejectSHA1 = true
		if algorithm <= dns.RSASHA1NSEC3SHA1 {
			w.ask("www.a.example").has(address).insecure().says(wire.CodeUnsupportedAlgorithm, "a.example.")
		} else {
			w.ask("www.a.example").secure()
		}
	})
}

func TestOptOutAndCostlyNSEC3AreInsecure(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("opt.example", site, testnet.NSEC3(0, testnet.OptOut))
		w.Zone("child.opt.example", site)
		w.Zone("costly.example", site, testnet.NSEC3(51, testnet.AllNames))
		w.Zone("fifty.example", site, testnet.NSEC3(50, testnet.AllNames))
		w.ask("www.opt.example").secure()
		w.ask("www.child.opt.example").has(address).insecure()
		w.ask("no.opt.example").nxdomain().insecure()
		w.ask("www.costly.example").secure()
		w.ask("no.costly.example").nxdomain().insecure().says(wire.CodeIterations, "costly.example.")
		w.ask("no.fifty.example").nxdomain().secure()
	})
}

func TestEachFailureHasItsCodeAndSentenceFromTheCacheToo(t *testing.T) {
	type broken struct {
		name  string
		spoil func(w *world, z *testnet.Zone)
		code  wire.ErrorCode
		text  string
	}
	script := func(f testnet.Fault) func(*world, *testnet.Zone) {
		return func(_ *world, z *testnet.Zone) { z.Script(f) }
	}
	each(t, map[string]broken{
		"expired":       {"www", func(_ *world, z *testnet.Zone) { z.SignBetween(-60*day, -30*day) }, 7, "expired 30 days ago; the operator of a.example."},
		"not yet valid": {"www", func(_ *world, z *testnet.Zone) { z.SignBetween(day, 2*day) }, 8, "a.example."},
		"tampered":      {"www", script(testnet.Tamper), 6, "www.a.example. A does not match"},
		"unsigned":      {"www", script(testnet.When(testnet.OfType(dns.TypeA), testnet.Strip(dns.TypeRRSIG))), 10, "a.example. is signed"},
		"all unsigned":  {"www", script(testnet.Strip(dns.TypeRRSIG)), 10, "a.example. is signed"},
		"no proof":      {"no", script(testnet.Strip(dns.TypeNSEC)), 12, "no.a.example. does not exist"},
		"no keys":       {"www", func(_ *world, z *testnet.Zone) { z.Remove(z.Name, dns.TypeDNSKEY) }, 9, "a.example."},
		"other key":     {"www", func(_ *world, z *testnet.Zone) { z.SetKeys(testnet.NewKey(z.Name, 13)) }, 9, "no DNSKEY of a.example. matches"},
		"keys withheld": {"www", script(testnet.When(testnet.OfType(dns.TypeDNSKEY), testnet.Rcode(dns.RcodeServerFailure))), 22, "keys of a.example."},
	}, func(w *world, c broken) {
		c.spoil(w, w.Zone("a.example", site, testnet.Signed()))
		fail := func() { w.ask(c.name+".a.example").fails(c.code, c.text) }
		fail()
		w.check(w.sent(fail) == 0, "the failure was not cached")
	})
}

func TestCheckingDisabledGivesBogusDataToThatClientOnly(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", site, testnet.Signed()).Script(testnet.Tamper)
		q := query("www.a.example")
		q.CheckingDisabled = true
		for range 2 {
			o := w.lookup(q).has(testnet.Forged)
			o.want(!o.Authentic, "no AD")
			w.ask("www.a.example").bogus()
		}
	})
}

func TestABogusReplyIsRetriedAtTheOtherServers(t *testing.T) {
	each(t, map[string]testnet.Fault{"tampered": testnet.Tamper, "stripped": testnet.Strip(dns.TypeRRSIG)}, func(w *world, fault testnet.Fault) {
		good := w.NewServer().Delay(90 * time.Millisecond)
		w.Zone("a.example", shapes, testnet.Signed(), testnet.On(w.NewServer().Script(fault), w.NewServer().Script(fault), good))
		for _, name := range []string{"www", "a.b.deep", "x.wild"} {
			w.ask(name + ".a.example").has(address).secure()
		}
	})
}

func TestSignaturesCapTheTTL(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.MinTTL = time.Hour
		w.Zone("a.example", site, testnet.Signed()).SignBetween(-day, 90*time.Second)
		w.ask("www.a.example").has(" 90 IN A").secure()
	})
}

func TestAnchorsForAnyZoneAndNegativeOnes(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("broken.example", site, testnet.Signed()).Script(testnet.Tamper)
		w.Zone("plain.example", "")
		island := w.Zone("island.plain.example", site, testnet.Signed(), testnet.NoDS())
		below := w.Zone("below.broken.example", site, testnet.Signed())
		w.cfg.TrustAnchors = append(w.cfg.TrustAnchors, island.Key().String(), below.Anchor())
		w.cfg.InsecureZones = []string{"Broken.Example"}
		w.ask("www.island.plain.example").secure()
		w.ask("www.broken.example").has(testnet.Forged).insecure()
		w.ask("www.below.broken.example").secure()
	})
}

func TestValidationCanBeTurnedOff(t *testing.T) {
	scenario(t, func(w *world) {
		w.cfg.NoValidation = true
		w.Zone("a.example", site, testnet.Signed()).Script(testnet.Tamper)
		w.ask("www.a.example").has(testnet.Forged)
		w.check(len(w.Queries(testnet.OfType(dns.TypeDNSKEY))) == 0, "keys were fetched")
	})
}

func TestANewSignedSiteTakesTwoRoundTrips(t *testing.T) {
	scenario(t, func(w *world) {
		const rtt = 30 * time.Millisecond
		w.TLD.Servers[0].Delay(rtt)
		w.Zone("a.example", site, testnet.Signed()).Servers[0].Delay(rtt)
		w.ask("example. SOA")
		w.check(w.sent(func() { w.ask("www.a.example").secure().within(2 * rtt) }) == 3, "want the referral, the keys and the answer")
	})
}
