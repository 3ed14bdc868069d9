package store

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/resolver/internal/counters"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/wire"
)

const (
	address = "www.example. 100 A 192.0.2.1"
	forged  = "www.example. 100 A 192.0.2.66"
	alias   = "www.example. 100 CNAME cdn.example."
	soa     = "example. 300 SOA ns.example. admin.example. 1 2 3 4 300"
)

// bench is a view of an empty store, whose clock stands still until it is moved.
type bench struct {
	*View
	now *time.Time
}

func newBench() bench {
	now := new(time.Unix(1_700_000_000, 0))
	c := cache.New(cache.Config{Size: cache.MinSize, Now: func() time.Time { return *now }})
	s := &Store{Cache: c, Counters: counters.New(), MaxTTL: 24 * time.Hour}
	s.MaxNegativeTTL = 3 * time.Hour
	s.MaxStale = 72 * time.Hour
	s.StaleAfter = 1800 * time.Millisecond
	p := policy.New(policy.Settings{Anchors: dnssec.Anchors{wire.Root: nil}})
	return bench{&View{Store: s, Policy: p}, now}.askedAbout("www.example")
}

// askedAbout returns the view of another client's question.
func (b bench) askedAbout(origin string) bench {
	b.View = &View{Store: b.Store, Policy: b.Policy, Origin: name(origin), ShortLived: new(ShortLived), Crypto: new(dnssec.Budget)}
	return b
}

// private returns the view of a client that has a private zone.
func (b bench) private(server string) bench {
	b = b.askedAbout("www.example")
	b.Policy = b.Policy.WithPrivate(policy.NewPrivate(name("lab"), []netip.Addr{netip.MustParseAddr(server)}))
	return b
}

func (b bench) wait(seconds int) { *b.now = b.now.Add(time.Duration(seconds) * time.Second) }

func name(text string) wire.Name { return wire.MustName(text) }

func sets(records ...string) (all []wire.RRset) {
	for _, text := range records {
		rr, err := dns.NewRR(text)
		if err != nil {
			panic(err)
		}
		s, err := wire.FromRR(rr)
		if err != nil {
			panic(err)
		}
		all = wire.Merge(all, s.Name, s.Type, s.TTL, s.Data.First())
	}
	return all
}

func set(records ...string) *wire.RRset { return &sets(records...)[0] }

func answer(security wire.Security, record string, extra ...string) *Link {
	return &Link{Entry: cache.Entry{RRset: *set(record), Extra: sets(extra...), Origin: cache.OriginAnswer, Security: security}}
}

// denial returns a secure one of 100 seconds.
func denial(origin cache.Origin, q Question, extra ...string) *Link {
	nothing := wire.RRset{Name: q.Name, Type: q.Type, TTL: 100}
	return &Link{Entry: cache.Entry{RRset: nothing, Extra: sets(extra...), Origin: origin, Security: wire.Secure}}
}

func lasting(ttl uint32, l *Link) *Link {
	l.TTL = ttl
	return l
}

func www(p Purpose) Question { return Ask(name("www.example"), wire.TypeA, p) }

func ask(text string, t wire.Type) Question { return Ask(name(text), t, Validated) }

// gist gives the data of a link's records, or else what kind of link it is.
func gist(l Link, found bool) string {
	switch {
	case !found:
		return "nothing"
	case len(l.Data) == 0:
		return l.Origin.String()
	}
	rr := l.RRs()[0]
	return strings.TrimPrefix(rr.String(), rr.Header().String())
}

// outline gives the owner, TTL and type of each set.
func outline(all ...wire.RRset) string {
	var parts []string
	for _, s := range all {
		parts = append(parts, fmt.Sprintf("%s %d %s", s.Name, s.TTL, s.Type))
	}
	return strings.Join(parts, ", ")
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestQuestionsAreValidatedUnlessThatIsOff(t *testing.T) {
	expect(t, "on", new(Store).UsualPurpose(), Validated)
	expect(t, "off", (&Store{NoValidation: true}).UsualPurpose(), Unchecked)
}

func TestAnEntryIsReusedUntilItIsDue(t *testing.T) {
	for rule, c := range map[string]struct {
		store    *Store
		origin   cache.Origin
		security wire.Security
		ttl      uint32
		due      bool
		reuse    uint32
	}{
		"before its last tenth":           {&Store{}, cache.OriginAnswer, wire.Secure, 11, false, 1},
		"in its last tenth":               {&Store{}, cache.OriginAnswer, wire.Insecure, 10, true, 0},
		"it has expired":                  {&Store{}, cache.OriginAnswer, wire.Secure, 0, false, 0},
		"without prefetching":             {&Store{NoPrefetch: true}, cache.OriginAnswer, wire.Secure, 10, false, 10},
		"bogus data is not renewed":       {&Store{}, cache.OriginAnswer, wire.Bogus, 10, false, MinFailureTTL},
		"nor is a failure":                {&Store{}, cache.OriginFailure, wire.Indeterminate, 3, false, 3},
		"unchecked data may be replaced":  {&Store{}, cache.OriginAnswer, wire.Unchecked, 100, false, MinFailureTTL},
		"but not while validation is off": {&Store{NoValidation: true}, cache.OriginAnswer, wire.Unchecked, 100, false, 90},
	} {
		e := cache.Entry{RRset: wire.RRset{TTL: c.ttl}, Origin: c.origin, Security: c.security, Lifetime: 100}
		expect(t, rule+": due", c.store.IsDue(&e), c.due)
		expect(t, rule+": reuse", c.store.ReuseFor(&e), c.reuse)
	}
}

// learnEverything stores one thing of each kind.
func learnEverything(b bench) {
	b.Put(www(Validated), answer(wire.Secure, address))
	b.Put(AskCut(name("example")), answer(wire.Secure, ds))
	b.PutFailure(ask("down.example", wire.TypeA), unreachable(OfName))
	b.Zones().PutDelegation(delegation("example.", 100))
	b.Zones().PutChildServers(delegation("example.", 100))
	b.Zones().NoteNoCut(name("example"), name("www.example"), 100)
	b.keep(denial(cache.OriginNXDomain, ask("gone.example", wire.TypeA), append(nsecChain(), soa)...))
}

// known lists what b can find of that.
func known(b bench) string {
	var found []string
	note := func(what string, ok bool) {
		if ok {
			found = append(found, what)
		}
	}
	for _, q := range []Question{www(Validated), AskCut(name("example")), ask("down.example", wire.TypeA), ask("a.gone.example", wire.TypeA), ask("b.example", wire.TypeA)} {
		_, ok := b.Recall(q, Thoroughly)
		note(q.Name.String(), ok)
	}
	_, ok := b.Zones().Closest(name("www.example"), wire.Root)
	note("delegation", ok)
	_, ok = b.Zones().ChildServers(name("example"))
	note("servers", ok)
	note("no-cut", b.Zones().KnowsNoCut(name("example"), name("www.example")))
	return strings.Join(found, " ")
}

func TestWhatIsLearntForAPrivateZoneReachesNoOtherClient(t *testing.T) {
	shared := newBench()
	learnEverything(shared.private("192.0.2.1"))
	const allButDenials = "www.example. example. down.example. a.gone.example. delegation servers no-cut"
	expect(t, "the same servers", known(shared.private("192.0.2.1")), allButDenials)
	expect(t, "other servers", known(shared.private("192.0.2.2")), "")
	expect(t, "no private zone", known(shared), "")
	_, _, indexed := shared.Store.Cache.DenialZone(name("example"), wire.Root)
	expect(t, "its denials are in the one index", indexed, false)
}

func TestThePrivatePartitionsSeeNothingOfTheSharedOne(t *testing.T) {
	shared := newBench()
	learnEverything(shared)
	expect(t, "shared", known(shared), "www.example. example. down.example. a.gone.example. b.example. delegation servers no-cut")
	expect(t, "private", known(shared.private("192.0.2.1")), "")
}

func TestAPrivateClientRemovesNothingThatIsShared(t *testing.T) {
	shared := newBench()
	learnEverything(shared)
	before, private := known(shared), shared.private("192.0.2.1")
	private.Put(www(Validated), lasting(0, answer(wire.Secure, address)))
	private.Zones().ForgetDelegation(name("example"))
	expect(t, "shared", known(shared), before)
}
