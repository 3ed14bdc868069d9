package chain

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/counters"
	"github.com/rootward/rootward/resolver/internal/policy"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/wire"
)

func set(text string) wire.RRset {
	rr, err := dns.NewRR(text)
	if err != nil {
		panic(err)
	}
	s, err := wire.FromRR(rr)
	if err != nil {
		panic(err)
	}
	return s
}

// link returns a secure answer, which has just been fetched.
func link(record string, extra ...string) store.Link {
	e := cache.Entry{RRset: set(record), Origin: cache.OriginAnswer, Security: wire.Secure}
	e.Lifetime = e.TTL
	for _, text := range extra {
		e.Extra = append(e.Extra, set(text))
	}
	return store.Link{Entry: e}
}

// empty returns a link of 100 seconds that has no records of its own.
func empty(origin cache.Origin, name string, t wire.Type, extra ...string) store.Link {
	l := link(name+" 100 A 192.0.2.1", extra...)
	l.Origin = origin
	l.Type = t
	l.Data = nil
	return l
}

func judged(security wire.Security, l store.Link) store.Link {
	l.Security = security
	return l
}

func query(name string, t wire.Type) *Query {
	return &Query{Question: wire.Question{Name: wire.MustName(name), Type: t}}
}

func rules(settings policy.Settings) Rules {
	return Rules{Store: &store.Store{Counters: counters.New()}, Policy: policy.New(settings)}
}

func plainRules() Rules { return rules(policy.Settings{}) }

// feed gives c each link that it asks for, and returns its steps.
func feed(t *testing.T, c *Chain, links ...store.Link) (steps []Step) {
	t.Helper()
	complete := c.Complete(func(step Step) (store.Link, bool) {
		steps = append(steps, step)
		i := slices.IndexFunc(links, func(l store.Link) bool { return l.Name == step.Name })
		if i < 0 || len(steps) > 2*maxAliases {
			return store.Link{}, false
		}
		return links[i], true
	})
	if !complete {
		t.Fatalf("there is no link for the last of %v", steps)
	}
	return steps
}

func answer(t *testing.T, q *Query, r Rules, links ...store.Link) Answer {
	t.Helper()
	c := New(q, r)
	feed(t, &c, links...)
	return c.Answer()
}

// outline gives the owner, TTL and type of each set.
func outline(sets []wire.RRset) string {
	var parts []string
	for _, s := range sets {
		parts = append(parts, fmt.Sprintf("%s %d %s", s.Name, s.TTL, s.Type))
	}
	return strings.Join(parts, ", ")
}

func TestAnAliasIsFollowedUnlessItIsWhatWasAskedFor(t *testing.T) {
	for rrtype, want := range map[wire.Type]string{
		wire.TypeA:     "a. 100 CNAME, b. 50 A",
		wire.TypeCNAME: "a. 100 CNAME",
		wire.TypeANY:   "a. 100 CNAME",
	} {
		a := answer(t, query("a", rrtype), plainRules(), link("a. 100 CNAME b."), link("b. 50 A 192.0.2.1"))
		if got := outline(a.Records); got != want || a.Rcode != wire.NoError {
			t.Errorf("%s: got %s, %s", rrtype, a.Rcode, got)
		}
	}
}

func TestAChainThatLacksALinkGoesOnWhereItStopped(t *testing.T) {
	c := New(query("a", wire.TypeA), plainRules())
	if c.Complete(func(step Step) (store.Link, bool) { return link("a. 100 CNAME b."), step.Name == wire.MustName("a") }) {
		t.Fatal("it is complete")
	}
	if steps := feed(t, &c, link("b. 50 A 192.0.2.1")); len(steps) != 1 || len(c.Answer().Records) != 2 {
		t.Errorf("got %+v after %v", c.Answer(), steps)
	}
}

func TestAFailedLinkFailsTheWholeAnswer(t *testing.T) {
	why := wire.Errorf(wire.CodeOther, "why")
	failure, bogus := store.Failure(why, store.OfName), judged(wire.Bogus, link("b. 50 A 192.0.2.1"))
	failure.Name = bogus.Name
	bogus.Err = why
	for rule, c := range map[string]struct {
		last    store.Link
		purpose store.Purpose
		rcode   wire.Rcode
		records int
	}{
		"no server answered":         {failure, store.Validated, wire.ServFail, 0},
		"no server answered, and CD": {failure, store.CheckingDisabled, wire.ServFail, 0},
		"bogus data is withheld":     {bogus, store.Validated, wire.ServFail, 0},
		"except under CD":            {bogus, store.CheckingDisabled, wire.NoError, 2},
	} {
		q := query("a", wire.TypeA)
		q.Purpose = c.purpose
		a := answer(t, q, plainRules(), link("a. 100 CNAME b."), c.last)
		if a.Rcode != c.rcode || len(a.Records) != c.records || a.Security != c.last.Security || a.Err != why || a.Authentic {
			t.Errorf("%s: got %+v", rule, a)
		}
	}
}

func TestALoopFailsAsSoonAsItCloses(t *testing.T) {
	c := New(query("a", wire.TypeA), plainRules())
	steps := feed(t, &c, link("a. 100 CNAME b."), link("b. 100 CNAME c."), link("c. 100 CNAME b."))
	if a := c.Answer(); len(steps) != 3 || a.Rcode != wire.ServFail || !strings.Contains(a.Err.Text, "loop at b.") {
		t.Errorf("got %+v after %v", a, steps)
	}
}

func TestSixteenAliasesAreFollowedAndNoMore(t *testing.T) {
	for aliases, want := range map[int]wire.Rcode{16: wire.NoError, 17: wire.ServFail} {
		links := []store.Link{link(fmt.Sprintf("n%d. 100 A 192.0.2.1", aliases))}
		for i := range aliases {
			links = append(links, link(fmt.Sprintf("n%d. 100 CNAME n%d.", i, i+1)))
		}
		r := plainRules()
		a := answer(t, query("n0", wire.TypeA), r, links...)
		if counted := r.Store.Counters.Limits.Aliases.Load(); a.Rcode != want || counted != uint64(aliases-16) {
			t.Errorf("%d aliases: got %s, and %d were counted as too many", aliases, a.Rcode, counted)
		}
	}
}

func stopAt(name string) func(wire.Name) bool {
	return func(target wire.Name) bool { return target == wire.MustName(name) }
}

func TestTheCallerMayEndAChainAtANameOfItsOwn(t *testing.T) {
	q := query("a", wire.TypeA)
	q.StopAt = stopAt("c")
	a := answer(t, q, plainRules(), link("a. 100 CNAME b."), link("b. 100 CNAME c."))
	if a.StoppedAt != wire.MustName("c") || len(a.Records) != 2 || !a.Authentic {
		t.Errorf("got %+v", a)
	}
}

func TestARefreshPassesOverTheCacheForTheFirstNameAlone(t *testing.T) {
	for _, refresh := range []bool{false, true} {
		q := query("a", wire.TypeA)
		q.Refresh = refresh
		c := New(q, plainRules())
		steps := feed(t, &c, link("a. 100 CNAME b."), link("b. 50 A 192.0.2.1"))
		if steps[0].Forced != refresh || steps[0].FirstHand != refresh || steps[1].Forced || steps[1].FirstHand {
			t.Errorf("refresh %t: got %+v", refresh, steps)
		}
	}
}

func TestOnlyListedNamesAreAskedWithASubnetAndTheirAnswersServeOneClient(t *testing.T) {
	q := query("a", wire.TypeA)
	q.Subnet = netip.MustParsePrefix("198.51.100.7/32")
	tailored := link("cdn. 100 CNAME b.")
	tailored.Scope = 20
	c := New(q, rules(policy.Settings{SubnetZones: policy.Zones{tailored.Name: true}}))
	steps := feed(t, &c, link("a. 100 CNAME cdn."), tailored, link("b. 50 A 192.0.2.1"))
	if steps[0].Subnet.IsValid() || steps[1].Subnet.String() != "198.51.100.0/24" || steps[2].Subnet.IsValid() {
		t.Errorf("got %+v", steps)
	}
	if a := c.Answer(); a.Reuse != 0 || a.Scope != 20 {
		t.Errorf("got %+v", a)
	}
}

func TestAnAnswerFromAPrivateZoneIsNotForOtherClients(t *testing.T) {
	q, r := query("a.lab", wire.TypeA), plainRules()
	q.Private = policy.NewPrivate(wire.MustName("lab"), nil)
	r.Policy = r.Policy.WithPrivate(q.Private)
	if a := answer(t, q, r, link("a.lab. 100 A 192.0.2.1")); a.Reuse != 0 || a.TTL != 100 {
		t.Errorf("got %+v", a)
	}
}

func TestSpecialUseNamesAreNeverAskedFor(t *testing.T) {
	r := plainRules()
	r.SpecialUse = specialuse.New()
	for _, c := range []struct {
		target             string
		t                  wire.Type
		rcode              wire.Rcode
		records, authority string
	}{
		{"localhost.", wire.TypeA, wire.NoError, ", localhost. 3600 A", ""},
		{"localhost.", wire.TypeTXT, wire.NoError, "", "localhost. 3600 SOA"},
		{"x.onion.", wire.TypeA, wire.NXDomain, "", "onion. 3600 SOA"},
	} {
		a := answer(t, query("a", c.t), r, link("a. 100 CNAME "+c.target))
		if a.Rcode != c.rcode || outline(a.Records) != "a. 100 CNAME"+c.records || outline(a.Authority) != c.authority {
			t.Errorf("%s %s: got %+v", c.target, c.t, a)
		}
		if a.Security != wire.Insecure || a.Authentic {
			t.Errorf("%s %s: it is %s", c.target, c.t, a.Security)
		}
	}
}

func TestASpecialUseNameIsAskedForIfItHasServersOrThatIsWanted(t *testing.T) {
	routed := plainRules()
	routed.SpecialUse = specialuse.New()
	routed.Policy = routed.Policy.WithPrivate(policy.NewPrivate(wire.MustName("lab.test"), nil))
	for rule, r := range map[string]Rules{"routed": routed, "turned off": plainRules()} {
		if a := answer(t, query("a.lab.test", wire.TypeA), r, link("a.lab.test. 100 A 192.0.2.1")); len(a.Records) != 1 {
			t.Errorf("%s: got %+v", rule, a)
		}
	}
}

// changedZone returns links with proofs from before and after their zone changed.
func changedZone() []store.Link {
	return []store.Link{link("a. 100 CNAME b.", "p. 100 NSEC r. A"), link("b. 100 A 192.0.2.1", "p. 100 NSEC q. A")}
}

func TestAnInconsistentChainStartsAfreshOnce(t *testing.T) {
	q := query("a", wire.TypeA)
	q.Refresh = true
	c := New(q, plainRules())
	feed(t, &c, changedZone()...)
	if !c.IsInconsistent() || !c.StartAfresh() {
		t.Fatal("it does not start afresh")
	}
	steps := feed(t, &c, changedZone()...)
	if len(steps) != 2 || slices.ContainsFunc(steps, func(s Step) bool { return s.Forced || !s.FirstHand }) {
		t.Errorf("the steps should pass over answers, but not over failures: %+v", steps)
	}
	if c.StartAfresh() {
		t.Error("it starts a third time")
	}
}

func TestAConsistentChainDoesNotStartAfresh(t *testing.T) {
	c := New(query("a", wire.TypeA), plainRules())
	feed(t, &c, link("a. 100 A 192.0.2.1"))
	if c.StartAfresh() {
		t.Error("it does")
	}
}

func withLaterTargets(l store.Link, targets string) *store.Link {
	for target := range strings.FieldsSeq(targets) {
		l.LaterTargets = append(l.LaterTargets, wire.MustName(target))
	}
	return &l
}

func TestLikelyStepsEndWhereTheChainWould(t *testing.T) {
	r := plainRules()
	r.SpecialUse = specialuse.New()
	for rule, c := range map[string]struct{ target, later, want string }{
		"ordinary names":           {"b.", "c d", "c. d."},
		"a special-use name":       {"b.", "c x.onion d", "c."},
		"a name of the caller's":   {"b.", "c own d", "c."},
		"the chain has ended":      {"own.", "c d", ""},
		"the next name is special": {"x.onion.", "c d", ""},
	} {
		q := query("a", wire.TypeA)
		q.StopAt = stopAt("own")
		chain, l := New(q, r), withLaterTargets(link("a. 100 CNAME "+c.target), c.later)
		chain.Add(l)
		var names []string
		for _, likely := range chain.LikelySteps(l) {
			names = append(names, likely.Name.String())
		}
		if got := strings.Join(names, " "); got != c.want {
			t.Errorf("%s: got %q", rule, got)
		}
	}
}

func TestNothingIsGuessedForStepsThatPassOverTheCache(t *testing.T) {
	c := New(query("a", wire.TypeA), plainRules())
	feed(t, &c, changedZone()...)
	c.StartAfresh()
	l := withLaterTargets(link("a. 100 CNAME b."), "c")
	c.Add(l)
	if got := c.LikelySteps(l); got != nil {
		t.Errorf("got %v", got)
	}
}
