package waiting

import (
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/chain"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

// deafTracer makes a question a traced one.
type deafTracer struct{}

func (d deafTracer) Lookup(wire.Question) (iterate.Tracer, func(cache.Entry)) { return d, d.Judged }
func (deafTracer) Cached(wire.Question, cache.Entry)                          {}
func (deafTracer) Query(wire.Question, wire.Name, upstream.Exchange)          {}
func (deafTracer) LocalRoot(wire.Question, reply.Reply)                       {}
func (deafTracer) Judged(cache.Entry)                                         {}

// countLookups returns how many lookups of a question have finished since.
func (s *scene) countLookups(text string) *int {
	n, q := new(int), walktest.Query(text).Question
	s.Walker.OnFinished(func(f *iterate.Finished) {
		if f.Question.Question == q {
			*n++
		}
	})
	return n
}

func TestClientsShareALookupAndItsFailure(t *testing.T) {
	play(t, func(s *scene) {
		lookups := s.countLookups("www.a.example")
		s.Zone("a.example", site).Script(testnet.Rcode(dns.RcodeRefused)).Servers[0].Delay(100 * ms)
		s.Walker.OnFinished(func(*iterate.Finished) { s.Store.Cache.FlushFailures() }) // only the lookup can pass it on
		first, second := s.start("www.a.example"), s.start("www.a.example")
		first.fails()
		second.fails().after(first.took)
		walktest.Want(s.t, "lookups", *lookups, 1)
	})
}

// failForItsOwnReasons has a job look up a question, and fail after a time in a way that says nothing about the name.
// then may be nil.
func (s *scene) failForItsOwnReasons(text string, then iterate.Waiter) {
	q := walktest.Query(text)
	job := s.Walker.NewJob(iterate.Priming, q) // its failures are its own
	if begun := job.Begin(); !begun {
		s.t.Error("the walker is closed")
	}
	defer job.Release()
	f := job.Fetcher()
	f.Await(chain.Step{Question: store.Ask(q.Name, q.Type, q.Purpose)}, then)
}

type takeFunc func(store.Link)

func (f takeFunc) Take(l store.Link) { f(l) }

func TestAFailureThatIsAnotherQuestionsOwnEarnsOneMoreTry(t *testing.T) {
	play(t, func(s *scene) {
		z := s.Zone("a.example", site).Script(testnet.Rcode(dns.RcodeServerFailure))
		z.Servers[0].Delay(100 * ms)
		s.Walker.OnFinished(func(f *iterate.Finished) {
			if f.Question.Name == wire.MustName("www.a.example") {
				z.Script()
			}
		})
		s.failForItsOwnReasons("www.a.example", nil)
		s.start("www.a.example").has(wire.TypeA)
	})
}

func TestAFailureThatIsAnotherQuestionsOwnEarnsNoThirdTry(t *testing.T) {
	play(t, func(s *scene) {
		lookups := s.countLookups("www.a.example")
		s.Zone("a.example", site).Script(testnet.Rcode(dns.RcodeServerFailure)).Servers[0].Delay(100 * ms)
		s.failForItsOwnReasons("www.a.example", takeFunc(func(store.Link) { s.failForItsOwnReasons("www.a.example", nil) }))
		s.start("www.a.example").fails()
		time.Sleep(time.Minute)
		walktest.Want(s.t, "lookups", *lookups, 2)
	})
}

func TestAQuestionBeginsAgainOnANewNetworkButNotForEver(t *testing.T) {
	for changes, want := range map[int]wire.Rcode{0: wire.NoError, 1: wire.NoError, maxRestarts: wire.NoError, maxRestarts + 1: wire.ServFail} {
		play(t, func(s *scene) {
			lookups := s.countLookups("www.a.example")
			s.slowZone("a.example", site, 100*ms)
			tk := s.start("www.a.example")
			for range changes {
				time.Sleep(10 * ms)
				s.ChangeNetwork()
			}
			tk.want(want.String(), func() bool { return tk.Rcode == want })
			walktest.Want(s.t, "lookups", *lookups, min(changes, maxRestarts)+1)
		})
	}
}

func TestAnAnswerThatComesAsTheNetworkChangesIsKept(t *testing.T) {
	play(t, func(s *scene) {
		s.Zone("a.example", "www 0 A 192.0.2.1")
		s.Walker.OnFinished(func(f *iterate.Finished) {
			if f.Question.Type == wire.TypeA {
				s.ChangeNetwork()
			}
		})
		s.start("www.a.example").has(wire.TypeA)
		s.wantSent("www.a.example", 1)
	})
}

func TestProofsFromTwoVersionsOfAZoneAreFetchedAgain(t *testing.T) {
	play(t, func(s *scene) {
		s.Store.NoAggressiveNSEC = true
		z := s.Zone("a.example", "*.w CNAME x.w\nx.w TXT here", testnet.Signed())
		s.Ask("z.w.a.example CNAME") // proven by the NSEC record of x.w, which also denies its address
		z.Add("x.w MX 0 .")
		tk := s.start("z.w.a.example")
		tk.want("an authentic denial", func() bool { return tk.Rcode == wire.NoError && tk.Authentic })
	})
}

// cdn is a zone of aliases that is known to be one.
func (s *scene) cdn() *testnet.Zone {
	s.room.ExpectsAlias = func(zone wire.Name) bool { return zone == wire.MustName("cdn.example") }
	s.Zone("a.example", "www A 192.0.2.1\nwww AAAA 2001:db8::1\nwww HTTPS 1 .\nwww TXT text")
	z := s.Zone("cdn.example", "alias CNAME www.a.example.\nplain A 192.0.2.2\nplain AAAA 2001:db8::2\n@ AAAA 2001:db8::3", testnet.Signed())
	s.Ask("cdn.example SOA")
	z.Servers[0].Delay(100 * ms)
	return z
}

func TestInAZoneOfAliasesOneQueryServesThreeTypes(t *testing.T) {
	play(t, func(s *scene) {
		s.cdn()
		six, https, four := s.start("alias.cdn.example AAAA"), s.start("alias.cdn.example HTTPS"), s.start("alias.cdn.example")
		six.has(wire.TypeAAAA).after(100 * ms)
		https.has(wire.TypeHTTPS).after(100 * ms)
		four.has(wire.TypeA).after(100 * ms)
		s.wantSent("alias.cdn.example AAAA", 0)
		s.wantSent("alias.cdn.example HTTPS", 0)
	})
}

func TestAnAliasThatIsNotCachedIsSharedToo(t *testing.T) {
	play(t, func(s *scene) {
		s.cdn().Add("brief 0 CNAME www.a.example.")
		six, four := s.start("brief.cdn.example AAAA"), s.start("brief.cdn.example")
		six.has(wire.TypeAAAA)
		four.has(wire.TypeA)
		s.wantSent("brief.cdn.example AAAA", 0)
	})
}

func TestANameThatIsNoAliasAfterAllIsAskedForItsOwnType(t *testing.T) {
	forgedAlias := testnet.Edit(func(m *dns.Msg) { m.Answer = testnet.Records(".", "plain.cdn.example. CNAME www.a.example.") })
	for name, fault := range map[string]testnet.Fault{
		"it has an address":  testnet.Late(0),
		"its alias is bogus": forgedAlias,
	} {
		playCase(t, name, func(s *scene) {
			s.cdn().Script(testnet.When(testnet.OfType(dns.TypeA), fault))
			s.start("plain.cdn.example AAAA").has(wire.TypeAAAA)
			s.wantSent("plain.cdn.example AAAA", 1)
		})
	}
}

func TestTheAddressIsWaitedForOnlyOnce(t *testing.T) {
	play(t, func(s *scene) {
		lookups := s.countLookups("brief.cdn.example")
		s.cdn().Add("brief 0 A 192.0.2.3\nbrief AAAA 2001:db8::3")
		s.start("brief.cdn.example")
		s.start("brief.cdn.example AAAA").has(wire.TypeAAAA)
		walktest.Want(s.t, "lookups of the address", *lookups, 1)
	})
}

func TestWhenNoAddressIsAskedForFirst(t *testing.T) {
	for name, c := range map[string]struct {
		question string
		prepare  func(*scene, *chain.Query)
	}{
		"another type":  {question: "alias.cdn.example TXT"},
		"another zone":  {question: "www.a.example AAAA"},
		"a zone's apex": {question: "cdn.example AAAA"},
		"a refresh":     {"plain.cdn.example AAAA", func(_ *scene, q *chain.Query) { q.Refresh = true }},
		"a trace":       {"plain.cdn.example AAAA", func(s *scene, _ *chain.Query) { s.tracer = deafTracer{} }},
		"a stub zone": {"plain.cdn.example AAAA", func(s *scene, _ *chain.Query) {
			s.route("cdn.example", reply.Stub, s.ZoneNamed("cdn.example").Servers[0])
		}},
	} {
		playCase(t, name, func(s *scene) {
			s.cdn()
			q := walktest.Query(c.question)
			if c.prepare != nil {
				c.prepare(s, &q)
			}
			s.startQuery(s.t.Context(), q).has(q.Type)
			s.wantSent(q.Name.String(), 0)
		})
	}
}

func TestANameThatIsKnownToBeNoAliasWaitsForNoOtherType(t *testing.T) {
	play(t, func(s *scene) {
		s.cdn()
		s.Ask("plain.cdn.example")
		refresh := walktest.Query("plain.cdn.example")
		s.Walker.NewJob(iterate.Refresh, refresh).Go(s.Shares.Background, func(f *iterate.Fetcher) {
			f.Fetch(store.Ask(refresh.Name, refresh.Type, refresh.Purpose))
		})
		time.Sleep(ms)
		s.start("plain.cdn.example AAAA").has(wire.TypeAAAA).after(100 * ms)
	})
}

func (s *scene) route(zone string, role reply.Role, to *testnet.Server) {
	route := &policy.Route{Zone: upstream.Zone{Name: wire.MustName(zone), Role: role}, Insecure: true}
	route.Fixed = []upstream.Server{upstream.ServerAt("", to.Addr)}
	s.Settings.Routes = policy.Routes{route.Name: route}
}

// foretell has a zone's replies about one name go on with more records, as those of a forwarder do.
func foretell(name, records string) testnet.Fault {
	more := testnet.Edit(func(m *dns.Msg) { m.Answer = slices.Concat(m.Answer[:1], testnet.Records("a.example.", records)) })
	return testnet.When(testnet.About(name+".a.example"), more)
}

func TestTheLinksThatAReplyForetellsAreFetchedSideBySide(t *testing.T) {
	for name, c := range map[string]struct {
		tracer iterate.Tracer
		took   time.Duration
	}{
		"as a rule":       {nil, 200 * ms},
		"but not a trace": {deafTracer{}, 400 * ms},
	} {
		playCase(t, name, func(s *scene) {
			s.tracer = c.tracer
			z := s.Zone("a.example", site+"one CNAME two\ntwo CNAME three\nthree CNAME www")
			z.Script(foretell("one", "two CNAME three\nthree CNAME www")).Servers[0].Delay(100 * ms)
			s.start("one.a.example").has(wire.TypeA).after(c.took)
		})
	}
}

func TestOnlyTheFirstReplyThatForetellsIsHeeded(t *testing.T) {
	play(t, func(s *scene) {
		z := s.Zone("a.example", site+"zero CNAME one\none CNAME two\ntwo CNAME www")
		z.Script(foretell("zero", ""), foretell("one", "two CNAME lie1"), foretell("two", "www CNAME lie2"))
		s.start("zero.a.example").has(wire.TypeA)
		s.wantSent("lie1.a.example", 1)
		s.wantSent("lie2.a.example", 0)
	})
}
