package infra

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/wire"
)

const ms = time.Millisecond

// world is what is known, on a clock that the test moves.
type world struct {
	*Servers
	now time.Time
}

func newWorld() *world {
	w := &world{now: time.Unix(1_700_000_000, 0)}
	w.Servers = New(cache.New(cache.Config{Size: cache.MinSize, Now: func() time.Time { return w.now }}).Servers)
	return w
}

func (w *world) sleep(d time.Duration) { w.now = w.now.Add(d) }

// query is sent now, for type A, to server n of zone n.
func (w *world) query(addr string, n int) *Query {
	e := cache.Endpoint{Addr: netip.AddrPortFrom(netip.MustParseAddr(fmt.Sprint(addr, n)), 53)}
	zone := wire.MustName(fmt.Sprint("zone", n))
	server, _ := zone.Child("ns")
	return &Query{Server: server, To: e, Via: e, Sent: w.Now(), Zone: zone, Type: wire.TypeA}
}

func (w *world) v4(n int) *Query { return w.query("192.0.2.", n) }
func (w *world) v6(n int) *Query { return w.query("2001:db8::", n) }

func (w *world) rateNow(q *Query) Rating {
	again := *q
	again.Sent = w.Now()
	return w.Rate(&again)
}

func overTLS(q *Query) {
	q.Via = cache.Endpoint{Addr: netip.AddrPortFrom(q.To.Addr.Addr(), 853), Protocol: wire.DoT}
}

func TestWhatAnAddressCosts(t *testing.T) {
	measured := func(rtt, ago time.Duration) func(*world, *Query) {
		return func(w *world, q *Query) {
			w.Replied(q, rtt)
			w.sleep(ago)
		}
	}
	formerly := func(rtt time.Duration, role reply.Role) func(*world, *Query) {
		return func(w *world, q *Query) {
			w.Replied(q, rtt)
			w.store.Reset()
			q.Role = role
		}
	}
	for name, c := range map[string]struct {
		past           func(*world, *Query)
		expected, cost time.Duration
	}{
		"unknown":                          {func(*world, *Query) {}, 0, presumedRTT},
		"measured lately":                  {measured(200*ms, rttMemory), 200 * ms, 200 * ms},
		"far long ago: tried again":        {measured(200*ms, time.Hour), 0, presumedRTT},
		"near long ago: still first":       {measured(10*ms, time.Hour), 0, 10 * ms},
		"near on another network":          {formerly(10*ms, reply.Delegated), 0, 10 * ms},
		"far there: after unknown ones":    {formerly(time.Second, reply.Delegated), 0, presumedRTT + rttBand},
		"a forwarder there says nothing":   {formerly(10*ms, reply.Forwarder), 0, presumedRTT},
		"being raced: far till it replies": {func(w *world, q *Query) { w.PresumeFar(q, new(Rating)) }, 250 * ms, 250 * ms},
		"unreachable":                      {func(w *world, q *Query) { w.Unreachable(q, "") }, 0, presumedRTT + failurePenalty},
		"unreachable a while ago": {func(w *world, q *Query) {
			w.Unreachable(q, "")
			w.sleep(time.Minute)
		}, 0, presumedRTT},
		"unreachable, but known to need TCP": {func(w *world, q *Query) {
			w.Unreachable(q, "")
			w.Learn(q.To, Lesson{Needed: cache.NeedsTCP})
		}, 0, presumedRTT},
		"no route": {(*world).NoRoute, 0, presumedRTT + familyPenalty},
	} {
		w := newWorld()
		q := w.v4(1)
		c.past(w, q)
		if r := w.rateNow(q); r.Expected != c.expected || r.Cost < c.cost || r.Cost >= c.cost+rttBand {
			t.Errorf("%s: expected in %v, costs %v", name, r.Expected, r.Cost)
		}
	}
}

func TestHowLongAReplyShouldTake(t *testing.T) {
	for name, c := range map[string]struct {
		health cache.Health
		want   time.Duration
	}{
		"never replied":  {cache.Health{RTT: time.Second}, UnmeasuredPatience},
		"near":           {cache.Health{LastSuccess: 1, RTT: ms}, minPatience},
		"uneven":         {cache.Health{LastSuccess: 1, RTT: 100 * ms, Jitter: 50 * ms}, 300 * ms},
		"one odd delay":  {cache.Health{LastSuccess: 1, RTT: 100 * ms, Jitter: time.Second}, maxSpread},
		"slow as a rule": {cache.Health{LastSuccess: 1, RTT: 2 * time.Second}, 3 * time.Second},
	} {
		if r := (Rating{Health: c.health}); r.Patience() != c.want {
			t.Errorf("%s: %v", name, r.Patience())
		}
	}
}

// blamed names the widest thing that is backed off from after q.
func (w *world) blamed(q *Query) string {
	otherZone, otherType := *q, *q
	otherZone.Zone = wire.Root
	otherType.Type = wire.TypeSRV
	switch {
	case w.Rate(&otherZone).InBackoff:
		return "address"
	case w.Rate(&otherType).InBackoff:
		return "zone"
	case w.Rate(q).InBackoff:
		return "type"
	case w.Health(q.Via, q.Sent).Failures > 0:
		return "transport"
	case !w.Probes.IsDue(q.Via):
		return "probe"
	}
	return "nothing"
}

func TestBlameIsAsNarrowAsTheEvidence(t *testing.T) {
	plain := func(*Query) {}
	mx := func(q *Query) { q.Type = wire.TypeMX }
	minimised := func(q *Query) { q.Minimised = true }
	forwarded := func(q *Query) { q.Role = reply.Forwarder }
	strict := func(q *Query) { overTLS(q); q.Strict = true }
	onlyTLS := func(q *Query) { overTLS(q); q.To = q.Via }
	overTCP := func(q *Query) { q.Via.Protocol = wire.TCP }
	silentAfterAReply := func(s *Servers, q *Query) { s.Replied(q, ms); s.Silent(q) }
	for name, c := range map[string]struct {
		query func(*Query)
		event func(*Servers, *Query)
		want  string
	}{
		"REFUSED for A":                   {plain, (*Servers).Refused, "zone"},
		"REFUSED for MX":                  {mx, (*Servers).Refused, "type"},
		"REFUSED for a minimised name":    {minimised, (*Servers).Refused, "nothing"},
		"REFUSED by a forwarder":          {forwarded, (*Servers).Refused, "zone"},
		"REFUSED on port 853":             {overTLS, (*Servers).Refused, "probe"},
		"REFUSED by a strict stub":        {strict, (*Servers).Refused, "zone"},
		"REFUSED at a tls:// address":     {onlyTLS, (*Servers).Refused, "zone"},
		"REFUSED over TCP":                {overTCP, (*Servers).Refused, "zone"},
		"SERVFAIL":                        {plain, (*Servers).Failed, "zone"},
		"SERVFAIL for a minimised name":   {minimised, (*Servers).Failed, "nothing"},
		"SERVFAIL from a forwarder":       {forwarded, (*Servers).Failed, "nothing"},
		"SERVFAIL on port 853":            {overTLS, (*Servers).Failed, "nothing"},
		"SERVFAIL from a strict stub":     {strict, (*Servers).Failed, "zone"},
		"a wrong answer":                  {mx, (*Servers).AnsweredWrongly, "type"},
		"a wrong answer, then a good one": {mx, func(s *Servers, q *Query) { s.AnsweredWrongly(q); s.Served(q) }, "nothing"},
		"no route":                        {plain, (*Servers).NoRoute, "nothing"},
		"silence from a stranger":         {mx, (*Servers).Silent, "address"},
		"silence for A, after a reply":    {plain, silentAfterAReply, "address"},
		"silence for MX, after a reply":   {mx, silentAfterAReply, "type"},
		"silence on port 853":             {overTLS, (*Servers).Silent, "transport"},
		"silence, then a late reply":      {plain, func(s *Servers, q *Query) { s.Silent(q); s.Replied(q, time.Second) }, "nothing"},
	} {
		w := newWorld()
		q := w.v4(1)
		c.query(q)
		c.event(w.Servers, q)
		if got := w.blamed(q); got != c.want {
			t.Errorf("%s: blamed %s, want %s", name, got, c.want)
		}
	}
}

func TestAQuerySeemsLostOnceALaterOneIsAnswered(t *testing.T) {
	w := newWorld()
	w.Replied(w.v4(1), ms)
	q := w.v4(1)
	w.sleep(ms)
	before := w.SeemsLost(q)
	w.Replied(w.v4(1), ms)
	if before || !w.SeemsLost(q) {
		t.Errorf("before: %v, after: %v", before, w.SeemsLost(q))
	}
}

func TestBeingOvertakenRatesOnlyAnAddressThatHasNeverReplied(t *testing.T) {
	w := newWorld()
	stranger, known := w.v4(1), w.v4(2)
	w.Replied(known, 10*ms)
	w.sleep(time.Second)
	for q, want := range map[*Query]time.Duration{stranger: time.Second, known: 10 * ms} {
		w.Overtaken(q, w.v4(3).To.Addr.Addr(), true)
		if got := w.rateNow(q).Expected; got != want {
			t.Errorf("%s is expected in %v, want %v", q.Server, got, want)
		}
	}
}

func TestQuirksAreLearntWithTheBenefitOfTheDoubt(t *testing.T) {
	const edns, letterCase, tcp = cache.NoEDNS, cache.FoldsCase, cache.NeedsTCP
	for name, c := range map[string]struct {
		lessons []Lesson
		want    cache.Quirks
	}{
		"one contrast is enough for a stranger": {[]Lesson{{Needed: edns}}, edns},
		"quirks add up":                         {[]Lesson{{Needed: edns}, {Needed: tcp}}, edns | tcp},
		"one success clears a quirk":            {[]Lesson{{Needed: edns | tcp}, {RuledOut: edns}}, tcp},
		"one contrast is not, after a success":  {[]Lesson{{RuledOut: edns}, {Needed: edns}}, 0},
		"two are":                               {[]Lesson{{RuledOut: edns}, {Needed: edns}, {Needed: edns}}, edns},
		"unless a success comes between them":   {[]Lesson{{RuledOut: edns}, {Needed: edns}, {RuledOut: edns}, {Needed: edns}}, 0},
		"mixed case is never given up again":    {[]Lesson{{RuledOut: letterCase}, {Needed: letterCase}, {Needed: letterCase}}, 0},
	} {
		w := newWorld()
		q := w.v4(1)
		for _, l := range c.lessons {
			w.Learn(q.To, l)
		}
		if r := w.Rate(q); r.Health.Quirks != c.want || r.RuledOut(c.want) {
			t.Errorf("%s: got %+v", name, r.Health)
		}
	}
}

func TestAnAllowanceDoesNotRenewItself(t *testing.T) {
	w := newWorld()
	q := w.v4(1)
	w.Learn(q.To, Lesson{Needed: cache.NoEDNS})
	for range 11 {
		w.sleep(time.Minute)
		w.Learn(q.To, Lesson{RuledOut: cache.NeedsTCP})
	}
	if r := w.rateNow(q); r.Has(cache.NoEDNS) {
		t.Error("EDNS is not tried again")
	}
}

func TestAnEmptyLessonMakesNoRecord(t *testing.T) {
	w := newWorld()
	w.Learn(w.v4(1).To, Lesson{})
	if records := w.store.Endpoints(); len(records) != 0 {
		t.Errorf("got %v", records)
	}
}

func TestASignalHoldsUntilItExpires(t *testing.T) {
	w := newWorld()
	name, expires := w.v4(1).Server, w.Now()+time.Hour
	w.store.SetAuthServer(name, cache.AuthServer{Mode: cache.Validated, Expires: expires})
	if before, after := w.Signal(name, expires-1), w.Signal(name, expires); before.Mode != cache.Validated || after.Mode != cache.Legacy {
		t.Errorf("before: %+v, after: %+v", before, after)
	}
}
