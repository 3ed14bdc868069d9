package infra

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/share"
	"github.com/rootward/rootward/wire"
)

// scene is the outages on a clock that the test moves.
type scene struct {
	*testing.T
	Outages
	now   time.Duration
	names int
}

func newScene(t *testing.T) *scene { return &scene{T: t, now: time.Hour} }

// asker is a new question from the usual client, for a new name's A records in the usual zone, unless changed.
func (s *scene) asker(changes ...func(*Asker)) *Asker {
	s.names++
	a := &Asker{
		Subject: Subject{Zone: wire.MustName("example"), Type: wire.TypeA},
		Name:    wire.MustName(fmt.Sprintf("n%d.example", s.names)),
		Client:  share.Client{Addr: netip.MustParseAddr("10.0.0.1")},
		Ticket:  new(Ticket),
		Began:   s.now,
	}
	for _, change := range changes {
		change(a)
	}
	return a
}

func from(addr string) func(*Asker) {
	return func(a *Asker) { a.Client.Addr = netip.MustParseAddr(addr) }
}

func inZone(n int) func(*Asker) {
	return func(a *Asker) { a.Subject.Zone = wire.MustName(fmt.Sprint("zone", n)) }
}

func forTXT(a *Asker)      { a.Subject.Type = wire.TypeTXT }
func forPTR(a *Asker)      { a.Subject.Type = wire.TypePTR }
func sameName(a *Asker)    { a.Name = wire.MustName("www.example") }
func minimised(a *Asker)   { a.Minimised = true }
func speculative(a *Asker) { a.Speculative = true }
func unproven(a *Asker)    { a.Client.Unproven = true }

func (s *scene) fail(times int, changes ...func(*Asker)) {
	for range times {
		s.Failed(s.asker(changes...), wire.Errorf(wire.CodeUnreachable, "silence"), s.now)
	}
}

func (s *scene) kill(changes ...func(*Asker)) { s.fail(witnesses, changes...) }

func (s *scene) succeed(changes ...func(*Asker)) { s.Succeeded(s.asker(changes...).Subject, s.now) }

func (s *scene) isDead(changes ...func(*Asker)) bool {
	return s.MayBegin(s.asker(changes...), s.now).Cause != nil
}

func (s *scene) want(rule string, p Permit, grant Grant) {
	s.Helper()
	if p.Grant != grant {
		s.Errorf("%s: the grant is %d, not %d", rule, p.Grant, grant)
	}
}

func isWoken(p Permit) bool {
	select {
	case <-p.Changed:
		return true
	default:
		return false
	}
}

func TestWhenAZoneIsDead(t *testing.T) {
	usual := func(*Asker) {}
	begunEarlier := func(a *Asker) { a.Began -= ms }
	for rule, c := range map[string]struct {
		past func(*scene)
		to   func(*Asker)
		dead bool
	}{
		"not at first":                     {func(*scene) {}, usual, false},
		"after three names have failed":    {func(s *scene) { s.fail(3) }, usual, true},
		"not after two":                    {func(s *scene) { s.fail(2) }, usual, false},
		"not after one name, many times":   {func(s *scene) { s.fail(9, sameName) }, usual, false},
		"not with a success between":       {func(s *scene) { s.fail(2); s.succeed(); s.fail(2) }, usual, false},
		"nor with one of another type":     {func(s *scene) { s.fail(2); s.succeed(forTXT); s.fail(2) }, usual, false},
		"nor with one while they failed":   {func(s *scene) { s.fail(1); s.succeed(); s.kill(begunEarlier) }, usual, false},
		"but with one before they began":   {func(s *scene) { s.fail(1); s.succeed(); s.kill() }, usual, true},
		"not after one success":            {func(s *scene) { s.kill(); s.succeed(forTXT) }, usual, false},
		"type A speaks for every type":     {func(s *scene) { s.kill() }, forTXT, true},
		"and for minimised names":          {func(s *scene) { s.kill() }, minimised, true},
		"not for another zone":             {func(s *scene) { s.kill() }, inZone(1), false},
		"another type speaks for itself":   {func(s *scene) { s.kill(forTXT) }, forTXT, true},
		"though type A works":              {func(s *scene) { s.kill(forTXT); s.succeed() }, forTXT, true},
		"until it succeeds":                {func(s *scene) { s.kill(forTXT); s.succeed(forTXT) }, forTXT, false},
		"but not for type A":               {func(s *scene) { s.kill(forTXT) }, usual, false},
		"a dead type restrains minimising": {func(s *scene) { s.kill(forTXT) }, minimised, true},
		"one in doubt does not":            {func(s *scene) { s.fail(2, forTXT) }, minimised, false},
		"nor once any type has worked":     {func(s *scene) { s.kill(forTXT); s.succeed(forPTR) }, minimised, false},
		"until it fails a search again":    {func(s *scene) { s.kill(forTXT); s.succeed(); s.fail(1, forTXT) }, minimised, true},
		"for a minute that nobody asks":    {func(s *scene) { s.kill(); s.now += time.Minute }, usual, true},
		"and no longer":                    {func(s *scene) { s.kill(); s.now += time.Minute + ms }, usual, false},
		"failures lapse too":               {func(s *scene) { s.fail(2); s.now += 2 * time.Minute; s.fail(1) }, usual, false},
		"not on another network":           {func(s *scene) { s.kill(); s.forget() }, usual, false},
		"for as long as anyone asks": {func(s *scene) {
			s.kill()
			for range 3 {
				s.isDead()
				s.now += time.Minute
			}
		}, usual, true},
	} {
		s := newScene(t)
		c.past(s)
		if s.isDead(c.to) != c.dead {
			t.Errorf("%s: dead is %t", rule, !c.dead)
		}
	}
}

func TestWhichQuestionsAreJudgedTogether(t *testing.T) {
	for rule, c := range map[string]struct {
		zone     string
		role     reply.Role
		names    [2]string
		types    [2]wire.Type
		together bool
	}{
		"all of a zone's":                 {"com", reply.Delegated, [2]string{"a.com", "b.com"}, [2]wire.Type{}, true},
		"a forwarder's, for one domain":   {".", reply.Forwarder, [2]string{"x.a.com", "a.com"}, [2]wire.Type{}, true},
		"not for two":                     {"com", reply.Forwarder, [2]string{"a.com", "b.com"}, [2]wire.Type{}, false},
		"nor for two top-level ones":      {".", reply.Forwarder, [2]string{"com", "net"}, [2]wire.Type{}, false},
		"nor for two routes in a domain":  {"x.a.com", reply.Forwarder, [2]string{"x.a.com", "x.a.com"}, [2]wire.Type{1, 2}, false},
		"types that nobody uses":          {"com", reply.Delegated, [2]string{"a.com", "a.com"}, [2]wire.Type{66, 9999}, true},
		"not one of those and one in use": {"com", reply.Delegated, [2]string{"a.com", "a.com"}, [2]wire.Type{wire.TypeHTTPS, 66}, false},
	} {
		subject := func(i int) Subject {
			return NewSubject(wire.MustName(c.zone), c.role, wire.Question{Name: wire.MustName(c.names[i]), Type: c.types[i]})
		}
		if (subject(0) == subject(1)) != c.together {
			t.Errorf("%s: %v and %v", rule, subject(0), subject(1))
		}
	}
}

func TestThreeNamesSearchWhileOthersWait(t *testing.T) {
	for rule, c := range map[string]struct {
		event func(s *scene, searcher *Asker)
		woken bool
		then  Grant
	}{
		"until one stops":     {func(s *scene, a *Asker) { s.DoneSending(a) }, true, Freely},
		"not just anyone":     {func(s *scene, _ *Asker) { s.DoneSending(s.asker()) }, false, NotYet},
		"or any succeeds":     {func(s *scene, _ *Asker) { s.succeed() }, true, Freely},
		"or the zone is dead": {func(s *scene, _ *Asker) { s.kill() }, true, Never},
		"or the network goes": {func(s *scene, _ *Asker) { s.forget() }, true, Freely},
		"or the doubt lapses": {func(s *scene, _ *Asker) { s.now += time.Hour; s.isDead() }, true, Freely},
	} {
		s := newScene(t)
		searchers, waiter := []*Asker{s.asker(), s.asker(), s.asker()}, s.asker()
		for _, a := range append(searchers, searchers...) {
			s.want(rule, s.MaySearch(a, s.now), Freely)
		}
		p := s.MaySearch(waiter, s.now)
		s.want(rule, p, NotYet)
		c.event(s, searchers[0])
		if isWoken(p) != c.woken {
			t.Errorf("%s: woken is %t", rule, !c.woken)
		}
		s.want(rule, s.MaySearch(waiter, s.now), c.then)
	}
}

func TestNobodyWaitsToSearchAZoneThatHasAnsweredMeanwhile(t *testing.T) {
	s := newScene(t)
	old := s.asker()
	s.fail(1)
	s.now += ms
	s.succeed()
	for range witnesses {
		s.MaySearch(s.asker(), s.now)
	}
	s.want("begun since", s.MaySearch(s.asker(), s.now), NotYet)
	s.want("begun before", s.MaySearch(old, s.now), Freely)
}

func TestTheOutagesAskedAboutLongestAgoAreForgottenFirst(t *testing.T) {
	s := newScene(t)
	for n := range maxOutages + 1 {
		s.now += ms
		s.kill(inZone(n))
	}
	if n := len(s.bySubject); n != maxOutages/2 || s.isDead(inZone(0)) || !s.isDead(inZone(maxOutages-1)) {
		t.Errorf("%d are left, or the wrong ones", n)
	}
}

// doubt has as many names search as may.
func (s *scene) doubt(changes ...func(*Asker)) {
	for range witnesses {
		s.MaySearch(s.asker(changes...), s.now)
	}
}

// newcomers has a client begin n questions, and returns what the last is granted.
func (s *scene) newcomers(n int, changes ...func(*Asker)) (last Permit) {
	for range n {
		last = s.MayBegin(s.asker(changes...), s.now)
	}
	return last
}

func TestAZoneInDoubtTakesFewQuestionsFromEachClient(t *testing.T) {
	s := newScene(t)
	s.MaySearch(s.asker(), s.now)
	s.want("while a place to search is free", s.newcomers(1), Freely)
	s.doubt()
	s.want("while it may only be far away", s.newcomers(2*maxNewcomers), OneQuery)
	s.now += doubtPatience
	s.doubt()
	s.want("afterwards", s.newcomers(1), Never)
	s.want("of another type", s.newcomers(1, forTXT), Never)
	s.want("another client's", s.newcomers(maxNewcomers, from("10.0.0.2")), OneQuery)
	s.want("and one more of those", s.newcomers(1, from("10.0.0.2")), Never)
	s.succeed()
	s.want("after a success", s.newcomers(1), Freely)
	s.doubt()
	s.now += doubtPatience
	s.want("in the next doubt", s.newcomers(maxNewcomers), OneQuery)
}

func TestDoubtAboutOneTypeRestrainsNoOther(t *testing.T) {
	s := newScene(t)
	s.doubt(forTXT)
	s.now += doubtPatience
	s.want("that type", s.newcomers(maxNewcomers+1, forTXT), Never)
	s.want("type A", s.newcomers(1), Freely)
}

func TestOnlySoManyClientsOfAZoneInDoubtAreRemembered(t *testing.T) {
	s := newScene(t)
	s.doubt()
	s.now += doubtPatience
	for i := range 2 * maxDoubters {
		s.want("a new client", s.newcomers(1, from(fmt.Sprint("10.0.1.", i))), OneQuery)
	}
	s.want("one that is remembered", s.newcomers(maxNewcomers, from("10.0.1.0")), Never)
	if n := len(s.bySubject[s.asker().Subject].newcomers); n != maxDoubters {
		t.Errorf("%d clients are remembered", n)
	}
}
