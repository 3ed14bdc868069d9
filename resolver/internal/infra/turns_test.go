package infra

import (
	"fmt"
	"testing"
	"time"
)

// takeTurn has a client test the zone in vain, and waits until another may.
func (s *scene) takeTurn(changes ...func(*Asker)) {
	s.Helper()
	a := s.asker(changes...)
	if p := s.MayBegin(a, s.now); p.Grant > OnceEach {
		s.Fatalf("%v has no turn", a.Client)
	}
	s.DoneSending(a)
	s.now += minTurnGap
}

func TestOneClientsTurnsGrowToFourSecondsApartAndOneAMinuteIsASearch(t *testing.T) {
	s := newScene(t)
	s.kill()
	var turns, searches []time.Duration
	for died := s.now; s.now < died+130*time.Second; s.now += 100 * ms {
		a := s.asker()
		grant := s.MayBegin(a, s.now).Grant
		if grant == OnceEach {
			turns = append(turns, s.now-died)
		}
		if grant == Freely {
			searches = append(searches, s.now-died)
		}
		s.want("further queries", s.MaySearch(a, s.now), grant)
		s.DoneSending(a)
	}
	if got := fmt.Sprint(turns[:5], len(turns), searches); got != "[1s 3s 7s 11s 15s] 31 [1m3s 2m3s]" {
		t.Error(got)
	}
}

func TestOneQuestionAtATimeTestsADeadZone(t *testing.T) {
	s := newScene(t)
	s.kill()
	first, second := s.asker(from("10.0.0.2")), s.asker(from("10.0.0.3"))
	s.want("the first", s.MayBegin(first, s.now), OnceEach)
	s.want("the same question's keys", s.MayBegin(s.asker(func(a *Asker) { a.Ticket = first.Ticket }), s.now), OnceEach)
	waits := s.MayBegin(second, s.now)
	s.want("the second", waits, NotYet)
	third := s.asker(from("10.0.0.4"))
	s.want("the third", s.MayBegin(third, s.now), Never)
	s.DoneSending(third)
	if s.MayBegin(second, s.now); isWoken(waits) || waits.Until != 0 {
		t.Error("the second does not wait for the first to stop sending")
	}
	s.DoneSending(first)
	p := s.MayBegin(second, s.now)
	if s.DoneSending(first); !isWoken(waits) || isWoken(p) || p.Until != s.now+time.Second {
		t.Errorf("the second is not woken once, to wait for a second: %+v", p)
	}
	s.want("the third, still", s.MayBegin(third, s.now), Never)
	s.now = p.Until
	s.want("the second, in time", s.MayBegin(second, s.now), OnceEach)
	s.want("the third, now", s.MayBegin(third, s.now), NotYet)
	s.DoneSending(third)
	s.want("a fourth, in place of the third", s.MayBegin(s.asker(from("10.0.0.5")), s.now), NotYet)
}

func TestAClientsOtherQuestionsWaitBrieflyForItsFirstTurnOnly(t *testing.T) {
	s := newScene(t)
	s.kill()
	other := func() Permit { return s.MayBegin(s.asker(from("10.0.0.2")), s.now) }
	began := s.now
	s.takeTurn(from("10.0.0.2"))
	s.now = began + briefly - ms
	if p := other(); p.Grant != NotYet || p.Until != began+briefly {
		t.Errorf("at first: %+v", p)
	}
	s.want("another client that is not due", s.MayBegin(s.asker(), s.now), Never)
	s.now += ms
	s.want("later", other(), Never)
	s.now += time.Second
	s.want("its second turn", other(), OnceEach)
	s.want("beside that", other(), Never)
}

func TestWhoTakesThePlaceOfOneThatWaitsForATurn(t *testing.T) {
	type who []func(*Asker)
	for rule, c := range map[string]struct {
		waiting, newcomer who
		displaces         bool
	}{
		"one that has had none":              {who{from("10.0.1.1")}, who{from("10.0.1.9")}, true},
		"though it may be forged":            {who{from("10.0.1.1")}, who{from("10.0.1.9"), unproven}, true},
		"one whose last is longer ago":       {who{from("10.0.1.2")}, who{from("10.0.1.1")}, true},
		"not one whose last is later":        {who{from("10.0.1.1")}, who{from("10.0.1.2")}, false},
		"not the same client":                {who{from("10.0.1.1")}, who{from("10.0.1.1")}, false},
		"not an equal":                       {who{from("10.0.8.1")}, who{from("10.0.9.1")}, false},
		"one whose prefix has had fewer":     {who{from("10.0.1.9")}, who{from("10.0.0.9")}, true},
		"not one whose prefix has had more":  {who{from("10.0.9.1")}, who{from("10.0.1.9")}, false},
		"of IPv6, that is a /64":             {who{from("2001:db8::8000:0:0:9")}, who{from("2001:db8:0:1::9")}, true},
		"an equal that has proved itself":    {who{from("10.0.8.1"), unproven}, who{from("10.0.9.1")}, true},
		"not one that has not":               {who{from("10.0.8.1"), unproven}, who{from("10.0.9.1"), unproven}, false},
		"any client that of speculation":     {who{from("10.0.8.1"), speculative}, who{from("10.0.1.1")}, true},
		"speculation never":                  {who{from("10.0.1.1")}, who{from("10.0.9.1"), speculative}, false},
		"not even that of other speculation": {who{speculative}, who{speculative}, false},
	} {
		s := newScene(t)
		s.kill()
		for _, addr := range []string{"10.0.1.1", "10.0.1.2", "2001:db8::1"} {
			s.takeTurn(from(addr))
		}
		s.want(rule, s.MayBegin(s.asker(from("10.9.9.9")), s.now), OnceEach)
		waiting := s.asker(c.waiting...)
		waits := s.MayBegin(waiting, s.now)
		s.want(rule, waits, NotYet)
		p := s.MayBegin(s.asker(c.newcomer...), s.now)
		if (p.Grant == NotYet) != c.displaces || isWoken(waits) != c.displaces || isWoken(p) {
			t.Errorf("%s: the grant is %d, and woken is %t", rule, p.Grant, isWoken(waits))
		}
		if refused := s.MayBegin(waiting, s.now).Grant == Never; refused != c.displaces {
			t.Errorf("%s: refused is %t for the one that waited", rule, refused)
		}
	}
}

func TestThoseWhoTestedAZoneInVainComeLastWhenItDiesAgain(t *testing.T) {
	s := newScene(t)
	s.kill()
	s.takeTurn(from("10.0.1.1"))
	s.takeTurn(from("10.0.1.2"))
	s.takeTurn(from("10.0.2.1"))
	s.succeed()
	s.succeed()
	s.kill()
	s.MayBegin(s.asker(from("10.9.9.9")), s.now)
	s.want("in vain", s.MayBegin(s.asker(from("10.0.1.1")), s.now), NotYet)
	s.want("with success", s.MayBegin(s.asker(from("10.0.2.1")), s.now), NotYet)
}

func TestFurtherFailuresOfADeadTypeGiveMinimisedNamesNoMoreTurns(t *testing.T) {
	s := newScene(t)
	s.kill(forPTR)
	a := s.asker(minimised)
	s.want("the first", s.MayBegin(a, s.now), OnceEach)
	s.DoneSending(a)
	s.now += briefly
	s.fail(1, forPTR)
	s.want("the second", s.MayBegin(s.asker(minimised), s.now), Never)
	s.now += time.Second
	s.want("a later one", s.MayBegin(s.asker(minimised), s.now), OnceEach)
}

func TestAllSpeculationHasTheTurnsOfOneClientAndCostsNoneAny(t *testing.T) {
	s := newScene(t)
	s.kill()
	s.takeTurn(from("10.0.0.2"), speculative)
	s.takeTurn(from("10.0.0.3"), speculative)
	s.want("more of it", s.MayBegin(s.asker(from("10.0.0.4"), speculative), s.now), Never)
	s.want("a client", s.MayBegin(s.asker(from("10.0.0.3")), s.now), OnceEach)
}

func TestOnlySoManyTurnsAreRemembered(t *testing.T) {
	s := newScene(t)
	s.kill()
	for i := range 2 * maxTurns {
		s.takeTurn(from(fmt.Sprint("10.0.1.", i)))
	}
	if n := len(s.bySubject[s.asker().Subject].death.turns); n != maxTurns {
		t.Errorf("%d are", n)
	}
}
