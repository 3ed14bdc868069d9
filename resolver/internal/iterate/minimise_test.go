package iterate

import (
	"fmt"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

func TestHowManyLabelsEachQueryShows(t *testing.T) {
	long := name(strings.Repeat("x.", 34))
	for rule, c := range map[string]struct {
		m    minimiser
		want string
	}{
		"one more each time":              {minimiser{name: name("a.b.c.d")}, "[1 2 3]"},
		"more in a long name":             {minimiser{name: long}, "[1 2 3 4 9 14 19 24 29]"},
		"all once ten have been asked":    {minimiser{name: long, asked: maxMinimised}, "[]"},
		"all from a service's label":      {minimiser{name: name("_a._b.c.d")}, "[1 2]"},
		"all if it is off":                {minimiser{name: name("a.b.c.d"), off: true}, "[]"},
		"each in the search for a parent": {minimiser{name: name("_a._b.c.d"), off: true, seeksParent: true}, "[1 2 3]"},
	} {
		var labels []int
		for next := c.m.after(wire.Root); next != ""; next = c.m.after(next) {
			labels = append(labels, next.Labels())
		}
		equal(t, rule, fmt.Sprint(labels), c.want)
	}
}

func TestAParentIsSoughtOnlyWhereOneCouldBeFound(t *testing.T) {
	for rule, c := range map[string]struct {
		zone upstream.Zone
		want bool
	}{
		"with a label between": {upstream.Zone{Name: name("example")}, true},
		"not with none":        {upstream.Zone{Name: name("a.example")}, false},
		"not with a forwarder": {upstream.Zone{Name: name("example"), Role: reply.Forwarder}, false},
	} {
		m := minimiser{name: name("b.a.example")}
		equal(t, rule, m.maySeekParent(&delegation{Zone: &c.zone}), c.want)
	}
}

func TestWhatAZoneIsAskedOnTheWayToAName(t *testing.T) {
	const whole = "x.c.b.a.example. TXT"
	for rule, c := range map[string]struct {
		records string
		fault   testnet.Fault
		want    string
	}{
		"each ancestor":                       {"x.c.b TXT here", testnet.Strip(), "b.a.example. A, c.b.a.example. A, " + whole},
		"the whole name after a failure":      {"x.c.b TXT here", testnet.Rcode(dns.RcodeServerFailure), "b.a.example. A, " + whole},
		"the whole name after a bare denial":  {"x.c.b TXT here", testnet.Rcode(dns.RcodeNameError), "b.a.example. A, " + whole},
		"the whole name once a DNAME applies": {"@ DNAME other.example.", testnet.Strip(), "b.a.example. A, " + whole},
	} {
		row(t, rule, func(w *world) {
			z := w.Zone("a.example", c.records).Script(testnet.When(testnet.About("b.a.example"), c.fault))
			l := w.linkFor(unchecked("x.c.b.a.example TXT"))
			equal(w.t, "has records", len(l.Data) > 0, true)
			equal(w.t, "the root", w.asked(testnet.To(w.Root.Servers[0])), "example. A")
			equal(w.t, "the parent", w.asked(testnet.To(w.TLD.Servers[0])), "a.example. A")
			equal(w.t, "the zone", w.asked(testnet.To(z.Servers[0])), c.want)
		})
	}
}

func TestAnAncestorThatIsNoZoneIsAskedAboutOnceAndIsNoAnswer(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "b A "+address+"\n*.b A "+address)
		w.learn("x.b.a.example", "y.b.a.example")
		equal(w.t, "queries", w.count(testnet.About("b.a.example")), 1)
		equal(w.t, "cached", w.cached(unchecked("b.a.example")), "nothing")
	})
}

func TestOnlyAProvenDenialOfAnAncestorEndsTheWalk(t *testing.T) {
	const text = "x.b.a.example TXT"
	ancestor := testnet.About("b.a.example")
	for rule, c := range map[string]struct {
		alter func(*world, *testnet.Zone)
		ends  bool
	}{
		"a secure one": {func(*world, *testnet.Zone) {}, true},
		"not one whose proof is unsigned": {func(_ *world, z *testnet.Zone) {
			z.Script(testnet.When(ancestor, testnet.Strip(dns.TypeRRSIG)))
		}, false},
		"not one in a zone without a DS":  {func(w *world, z *testnet.Zone) { w.TLD.Remove(z.Name, dns.TypeDS) }, false},
		"not one above a negative anchor": {func(w *world, _ *testnet.Zone) { w.settings.InsecureZones[ask(text).Name] = true }, false},
		"not one of an empty non-terminal": {func(_ *world, z *testnet.Zone) {
			z.Add("y.b TXT here").Script(testnet.When(ancestor, testnet.Edit(func(m *dns.Msg) { m.Rcode = dns.RcodeNameError })))
		}, false},
		"not one that was signed online": {func(w *world, z *testnet.Zone) {
			z.Script(testnet.When(ancestor, w.denyOnline(z, `a\255 NSEC b\000 RRSIG NSEC`, `\041\255 NSEC *\000 RRSIG NSEC`)))
		}, false},
	} {
		row(t, rule, func(w *world) {
			c.alter(w, w.Zone("a.example", "", testnet.Signed()))
			l := w.link(text)
			equal(w.t, "denied", strings.HasSuffix(describe(l), "NXDOMAIN"), true)
			equal(w.t, "about", wire.Question{Name: l.Name, Type: l.Type}, ask(text).Question)
			equal(w.t, "the whole name was kept back", w.count(testnet.About("x.b.a.example")) == 0, c.ends)
		})
	}
}

// denyOnline replaces a reply's proofs with these records.
func (w *world) denyOnline(z *testnet.Zone, proofs ...string) testnet.Fault {
	key := z.Key()
	return testnet.Edit(func(m *dns.Msg) {
		m.Ns = m.Ns[:2] // the SOA and its signature
		for _, text := range proofs {
			set := testnet.Records(z.Name, text)
			m.Ns = append(m.Ns, set[0], key.Sign(set, w.Now().AddDate(0, 0, -1), w.Now().AddDate(0, 0, 1)))
		}
	})
}

func TestAnAncestorsFailureCountsOnlyIfTheWholeNameGetsNoReplyEither(t *testing.T) {
	for rule, c := range map[string]struct {
		fault testnet.Fault
		want  store.Cause
	}{
		"no reply":      {refuse, store.Unfinished},
		"a bogus reply": {testnet.Tamper, store.OfName},
		"a good reply":  {testnet.Strip(), store.OfName},
	} {
		row(t, rule, func(w *world) {
			z := w.Zone("a.example", site, testnet.Signed())
			w.link("a.example DNSKEY")
			z.Script(c.fault)
			dir := w.directoryOf("a.example")
			step := walk{fetcher: dir.fetcher, q: ask("www.a.example")}
			end, _ := step.askWholeAfter(store.Unfinished, dir.zone, new(minimiser))
			equal(w.t, "cause", end.Cause, c.want)
		})
	}
}

func TestAZoneIsFoundBelowAnAncestorThatFails(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("b.a.example", site)
		w.TLD.Script(testnet.When(testnet.About("a.example"), testnet.Rcode(dns.RcodeServerFailure)))
		w.expect(w.link("www.b.a.example"), "insecure "+address)
	})
}

func TestAnAncestorsDenialWithoutProofIsNotJudged(t *testing.T) {
	scenario(t, func(w *world) {
		w.Zone("a.example", "x.b A "+address, testnet.Signed()).Script(testnet.When(testnet.About("b.a.example"), testnet.Rcode(dns.RcodeNameError)))
		w.expect(w.link("x.b.a.example"), "secure "+address)
		equal(w.t, "bogus replies", w.store.Counters.Verdicts[wire.Bogus].Load(), 0)
	})
}
