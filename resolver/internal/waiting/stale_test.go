package waiting

import (
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver/internal/iterate"
	"github.com/rootward/rootward/resolver/internal/walktest"
	"github.com/rootward/rootward/wire"
)

func TestExpiredRecordsStandInForServersThatAreSilent(t *testing.T) {
	play(t, func(s *scene) {
		s.expire(s.Zone("a.example", site), "www.a.example", "none.a.example")
		found, denied := s.start("www.a.example"), s.start("none.a.example")
		found.isStale().says(wire.CodeStale, "a.example. did not answer").after(staleAfter)
		denied.isStale().says(wire.CodeStaleNXDomain, "expired").after(staleAfter)
		walktest.Want(s.t, "stale answers", s.Store.Counters.Stale.Load(), 2)
		walktest.Want(s.t, "late replies", s.late.Load(), 0)
	})
}

func TestExpiredRecordsStandInForAFailureAtOnce(t *testing.T) {
	play(t, func(s *scene) {
		z := s.Zone("a.example", site)
		s.expire(z, "www.a.example")
		z.Script(testnet.Rcode(dns.RcodeRefused))
		s.start("www.a.example").isStale().after(0)
		if a, ok := s.room.Cached(iterate.FromCache, walktest.Query("www.a.example")); !ok || !a.Stale {
			s.t.Errorf("for the cached failure: got %+v, %v", a, ok)
		}
	})
}

func TestNoExpiredRecordsAreGivenIfThatIsTurnedOff(t *testing.T) {
	play(t, func(s *scene) {
		s.Store.MaxStale = 0
		s.expire(s.Zone("a.example", site), "www.a.example")
		s.start("www.a.example").fails()
	})
}

func TestExpiredRecordsNeverHideAFailureToValidate(t *testing.T) {
	play(t, func(s *scene) {
		z := s.Zone("a.example", site, testnet.Signed(), testnet.On(s.NewServer(), s.NewServer()))
		s.expire(z, "www.a.example")
		z.Servers[0].Script(testnet.Tamper)
		tk := s.start("www.a.example").fails()
		tk.want("bogus", func() bool { return tk.Security == wire.Bogus })
	})
}

func TestHalfAChainOfExpiredRecordsIsNoAnswer(t *testing.T) {
	play(t, func(s *scene) {
		s.expire(s.Zone("a.example", site+"alias 60 CNAME www"), "alias.a.example CNAME")
		s.start("alias.a.example").fails().says(wire.CodeUnreachable, "a.example")
	})
}

func TestAnExpiredLoopOfAliasesLeavesTheRealCause(t *testing.T) {
	play(t, func(s *scene) {
		s.expire(s.Zone("a.example", "x 60 CNAME y\ny 60 CNAME x"), "x.a.example")
		s.start("x.a.example").fails().says(wire.CodeUnreachable, "a.example")
	})
}

func TestAFailedRefreshGivesTheFreshAnswerUnmarked(t *testing.T) {
	play(t, func(s *scene) {
		z := s.Zone("a.example", site)
		s.Ask("www.a.example")
		z.Script(testnet.Rcode(dns.RcodeRefused))
		q := walktest.Query("www.a.example")
		q.Refresh = true
		tk := s.startQuery(s.t.Context(), q).has(wire.TypeA)
		tk.want("no error", func() bool { return tk.Err == nil })
		walktest.Want(s.t, "stale answers", s.Store.Counters.Stale.Load(), 0)
	})
}

func TestAStaleAnswerIsAuthenticOnlyWhileItsSignaturesLast(t *testing.T) {
	const expiredAt = 10*time.Minute + staleAfter
	for name, c := range map[string]struct {
		question string
		options  []testnet.Option
		validFor time.Duration
		want     bool
	}{
		"they outlast it":         {"www.a.example", []testnet.Option{testnet.Signed()}, time.Hour, true},
		"they end within its TTL": {"www.a.example", []testnet.Option{testnet.Signed()}, expiredAt + 10*time.Second, false},
		"a denial's proofs end":   {"none.a.example", []testnet.Option{testnet.Signed()}, expiredAt + 10*time.Second, false},
		"the zone was not signed": {"www.a.example", nil, time.Hour, false},
	} {
		playCase(t, name, func(s *scene) {
			s.expire(s.Zone("a.example", site, c.options...).SignBetween(-time.Hour, c.validFor), c.question)
			if tk := s.start(c.question).isStale(); tk.Authentic != c.want {
				s.t.Errorf("authentic: got %v, want %v", tk.Authentic, c.want)
			}
		})
	}
}
