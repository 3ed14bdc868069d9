package resolver_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/miekg/dns"
	"pgregory.net/rapid"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// resolvesWithin is the time in which a client that keeps trying gets an answer that can be had.
const resolvesWithin = 30 * time.Second

// signedZoneDefects are those with which a server can still give every address in a signed zone.
func signedZoneDefects() map[string]defect {
	isHTTPS := testnet.OfType(dns.TypeHTTPS)
	defects := map[string]defect{
		"none":             scripted(),
		"slow":             func(s *testnet.Server) { s.Delay(2500 * time.Millisecond) },
		"TCP only":         scripted(testnet.When(testnet.Over(wire.UDP), testnet.Silent)),
		"always truncates": scripted(testnet.When(testnet.Over(wire.UDP), testnet.Edit(func(m *dns.Msg) { m.Truncated = true }))),
		"folds case":       scripted(testnet.Edit(func(m *dns.Msg) { m.Question[0].Name = strings.ToLower(m.Question[0].Name) })),
		"refuses HTTPS":    scripted(testnet.When(isHTTPS, testnet.Rcode(dns.RcodeRefused))),
		"NOTIMP for HTTPS": scripted(testnet.When(isHTTPS, testnet.Rcode(dns.RcodeNotImplemented))),
		"drops HTTPS":      scripted(testnet.When(isHTTPS, testnet.Silent)),
	}
	for name, spoil := range caseDefects() {
		defects["mixed case: "+name] = spoil
	}
	return defects
}

func unsignedZoneDefects() map[string]defect {
	defects := signedZoneDefects()
	defects["balancer"] = scripted(balancer("example. SOA ns. h. 1 1 1 1 60\nexample. NS ns1.example."))
	for name, spoil := range ednsDefects() {
		defects["EDNS: "+name] = spoil
	}
	return defects
}

// fatalDefects are those of a server that is of no use.
func fatalDefects(signed bool) map[string]defect {
	defects := map[string]defect{
		"dead":     scripted(testnet.Silent),
		"lame":     scripted(testnet.Rcode(dns.RcodeRefused)),
		"SERVFAIL": scripted(testnet.Rcode(dns.RcodeServerFailure)),
		"FORMERR":  scripted(testnet.Rcode(dns.RcodeFormatError)),
	}
	if signed {
		defects["bogus"] = scripted(testnet.Tamper)
		defects["strips signatures"] = scripted(testnet.Strip(dns.TypeRRSIG))
		defects["no EDNS"] = garbling(testnet.MissingOPT)
	}
	return defects
}

// zonePlan is a zone with one server that can answer, and others that cannot.
type zonePlan struct {
	Signed, Glueless bool
	Working          string
	Useless          []string
}

func drawZones(t *rapid.T) []zonePlan {
	oneOf := func(defects map[string]defect) *rapid.Generator[string] {
		return rapid.SampledFrom(slices.Sorted(maps.Keys(defects)))
	}
	zone := rapid.Custom(func(t *rapid.T) (p zonePlan) {
		p.Signed = rapid.Bool().Draw(t, "signed")
		p.Glueless = rapid.Bool().Draw(t, "glueless")
		p.Working = oneOf(p.workingDefects()).Draw(t, "working")
		p.Useless = rapid.SliceOfN(oneOf(fatalDefects(p.Signed)), 0, 3).Draw(t, "useless")
		return p
	})
	return rapid.SliceOfN(zone, 1, 2).Draw(t, "zones")
}

func (p zonePlan) workingDefects() map[string]defect {
	if p.Signed {
		return signedZoneDefects()
	}
	return unsignedZoneDefects()
}

// build makes a chain of aliases through the zones, which starts at www.z0.example.
func (w *world) build(plans []zonePlan) {
	w.Zone("other", "")
	host := w.Zone("host.other", "")
	for i, p := range plans {
		servers := []*testnet.Server{w.NewServer()}
		p.workingDefects()[p.Working](servers[0])
		for _, name := range p.Useless {
			servers = append(servers, w.NewServer())
			fatalDefects(p.Signed)[name](servers[len(servers)-1])
		}
		options := []testnet.Option{testnet.On(servers...)}
		if p.Signed {
			options = append(options, testnet.Signed())
		}
		if p.Glueless {
			var names []string
			for j, s := range servers {
				names = append(names, fmt.Sprintf("z%d-%d.host.other.", i, j))
				host.Add(names[j] + " A " + s.Addr.String())
			}
			options = append(options, testnet.Glueless(names...))
		}
		records := site
		if i+1 < len(plans) {
			records = fmt.Sprintf("www CNAME www.z%d.example.\n", i+1)
		}
		w.Zone(fmt.Sprintf("z%d.example", i), records+"*.many A "+address, options...)
	}
}

// checkInWorld plays a scenario for each case that rapid draws, so that it can shrink one that fails.
func checkInWorld[T any](t *testing.T, draw func(*rapid.T) T, play func(*world, T)) {
	rapid.Check(t, func(rt *rapid.T) {
		c := draw(rt)
		var problems []string
		scenario(t, func(w *world) {
			w.t = recorder{w.t, &problems}
			play(w, c)
		})
		if problems != nil {
			rt.Fatalf("%+v:\n%s", c, strings.Join(problems, "\n"))
		}
	})
}

// recorder keeps failures from the test that it belongs to.
type recorder struct {
	testing.TB
	problems *[]string
}

func (r recorder) Errorf(format string, args ...any) {
	*r.problems = append(*r.problems, fmt.Sprintf(format, args...))
}

func TestAnAnswerThatCanBeHadIsHad(t *testing.T) {
	checkInWorld(t, drawZones, func(w *world, plans []zonePlan) {
		w.build(plans)
		allSigned := !slices.ContainsFunc(plans, func(p zonePlan) bool { return !p.Signed })
		o := w.insist("www.z0.example", resolvesWithin).has(address).within(resolvesWithin)
		o.want(o.Authentic == allSigned, "AD if all zones are signed")
		w.ask("n.many.z0.example HTTPS")
		w.insist("n.many.z0.example", resolvesWithin).has(address).within(resolvesWithin)
		w.check(w.resolver().Stats().Limits[resolver.LimitQueries] == 0, "a question ran out of queries")
	})
}

func mishaps() map[string]testnet.Fault {
	return map[string]testnet.Fault{
		"lost":     testnet.Silent,
		"late":     testnet.Late(3 * time.Second),
		"FORMERR":  testnet.Rcode(dns.RcodeFormatError),
		"SERVFAIL": testnet.Rcode(dns.RcodeServerFailure),
		"REFUSED":  testnet.Rcode(dns.RcodeRefused),
		"NOTIMP":   testnet.Rcode(dns.RcodeNotImplemented),
	}
}

func TestOneMishapChangesNoLaterAnswer(t *testing.T) {
	type accident struct {
		Zones  []zonePlan
		Mishap string
		Query  int32
	}
	questions := []string{"www.z0.example", "n.many.z0.example", "gone.z0.example"}
	draw := func(t *rapid.T) accident {
		mishap := rapid.SampledFrom(slices.Sorted(maps.Keys(mishaps()))).Draw(t, "mishap")
		return accident{drawZones(t), mishap, rapid.Int32Range(1, 40).Draw(t, "query")}
	}
	checkInWorld(t, draw, func(w *world, c accident) {
		w.build(c.Zones)
		answers := func() (all []string) {
			for _, q := range questions {
				w.insist(q, resolvesWithin)
			}
			time.Sleep(10 * time.Second)
			for _, q := range questions {
				o := w.ask(q)
				all = append(all, fmt.Sprint(q, o.Rcode, o.Security, len(o.Records), o.Stale))
			}
			return all
		}
		undisturbed := answers()
		w.restart()
		var replies atomic.Int32
		w.Disturb(testnet.When(func(testnet.Query) bool { return replies.Add(1) == c.Query }, mishaps()[c.Mishap]))
		disturbed := answers()
		w.check(slices.Equal(disturbed, undisturbed), "got %q, want %q", disturbed, undisturbed)
		o := w.insist("later.many.z0.example", resolvesWithin).has(address)
		o.want(o.Authentic == c.Zones[0].Signed, "the zone's own verdict")
	})
}
