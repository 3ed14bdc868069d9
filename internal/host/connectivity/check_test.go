package connectivity_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const year = 365 * 24 * time.Hour

func (l *laptop) wantVia(servers ...*testnet.Server) {
	l.t.Helper()
	var want []string
	for _, s := range servers {
		want = append(want, s.Addr.String())
	}
	if got := l.Status().Via; !slices.Equal(got, want) {
		l.t.Errorf("resolving through %v, want %v", got, want)
	}
}

func (l *laptop) wantNothingSentTo(s *testnet.Server) {
	l.t.Helper()
	if queries := l.net.Queries(testnet.To(s)); len(queries) > 0 {
		l.t.Errorf("%s was asked about %s", s.Addr, queries[0].Name)
	}
}

// replayOldKeys gives the root's keys with a signature that has expired.
func (l *laptop) replayOldKeys() testnet.Fault {
	key := l.net.Root.Key()
	keys := []dns.RR{key.DNSKEY}
	keys = append(keys, key.Sign(keys, l.now().Add(-48*time.Hour), l.now().Add(-24*time.Hour)))
	return testnet.When(testnet.OfType(dns.TypeDNSKEY), testnet.Edit(func(m *dns.Msg) { m.Answer = keys }))
}

func TestWhileTheRootsAnswerTheNetworksResolverIsLeftAlone(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().wantState(connectivity.Starting)
		l.check(connectivity.Online)
		l.want(l.lookUp("www.secure.example"), address+" secure")
		l.wantNothingSentTo(l.router)
	})
}

func TestARootThatTruncatesOrIsSlowIsStillARoot(t *testing.T) {
	truncate := testnet.Edit(func(m *dns.Msg) {
		m.Truncated = true
		m.Answer = nil
	})
	for name, fault := range map[string]testnet.Fault{
		"truncates": testnet.When(testnet.Over(wire.UDP), truncate),
		"slow":      testnet.Late(700 * time.Millisecond),
	} {
		t.Run(name, func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				l.net.Root.Script(fault)
				l.start().check(connectivity.Online)
			})
		})
	}
}

func TestWithoutTheRootsAFallbackIsUsedUntilTheyReturn(t *testing.T) {
	for cause, fault := range map[string]func(*laptop) testnet.Fault{
		"blocks":     func(*laptop) testnet.Fault { return testnet.Silent },
		"intercepts": func(*laptop) testnet.Fault { return testnet.Portal },
		"replays":    (*laptop).replayOldKeys,
	} {
		t.Run(cause, func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				l.tamperWithPort53(fault(l))
				l.want(l.start().check(connectivity.Fallback).Detail, "this network "+cause)
				l.wantVia(l.router)
				l.want(l.lookUp("www.secure.example"), address+" secure")

				l.release()
				l.check(connectivity.Online)
				l.net.ForgetQueries()
				l.want(l.lookUp("new.insecure.example"), address)
				l.wantNothingSentTo(l.router)
			})
		})
	}
}

func TestTheFirstFallbackThatValidatesIsChosen(t *testing.T) {
	for name, fault := range map[string]func(*laptop) testnet.Fault{
		"silent":            func(*laptop) testnet.Fault { return testnet.Silent },
		"strips signatures": func(*laptop) testnet.Fault { return testnet.Strip(dns.TypeRRSIG) },
		"replays":           (*laptop).replayOldKeys,
	} {
		t.Run(name, func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				second, third := l.net.NewForwarder(), l.net.NewForwarder()
				l.opts.Fallback = []string{"system", second.Addr.String(), third.Addr.String()}
				l.tamperWithPort53(testnet.Portal)
				l.router.Script(fault(l))
				l.start().check(connectivity.Fallback)
				l.wantVia(second)
				l.wantNothingSentTo(third)
			})
		})
	}
}

func TestWeNeverFallBackOnOurselves(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		other := l.net.NewForwarder()
		l.writeResolvConf("nameserver " + l.router.Addr.String() + "\nnameserver " + other.Addr.String())
		l.opts.IsOurs = func(to transport.Target) bool { return to.Addr.Addr() == l.router.Addr }
		l.tamperWithPort53(testnet.Portal)
		l.start().check(connectivity.Fallback)
		l.wantVia(other)
		l.wantNothingSentTo(l.router)
		if got := connectivity.SystemServers(connectivity.Links(l.opts.System, l.opts.IsOurs, nil)); len(got) != 1 || got[0] != other.Addr {
			l.t.Errorf(`"system" stands for %v`, got)
		}
	})
}

func TestNoFallbackStandsInForTheUsersOwnForwarder(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		chosen := l.net.NewForwarder()
		l.opts.Settings.Routes = []resolver.Route{{Zone: ".", Servers: []string{chosen.Addr.String()}, Forward: true}}
		l.start().check(connectivity.Online)
		chosen.Script(testnet.Portal)
		l.want(l.check(connectivity.Captive).Detail, "the configured servers")
		l.wantNothingSentTo(l.router)
	})
}

func TestWithNoRouteTheCacheStillAnswers(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().check(connectivity.Online)
		l.lookUp("www.insecure.example")
		l.net.GoOffline()
		l.check(connectivity.Offline)
		l.want(l.lookUp("www.insecure.example"), address)
	})
}

func TestAWrongClockIsBlamedAndSparesOnlyTheTimeServers(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.opts.TimeServers = []wire.Name{wire.MustName("ntp.example")}
		l.clockError.Store(int64(-year))
		l.start().check(connectivity.WrongClock)
		l.wantException("0.ntp.example", server.SkipValidation)
		l.wantException("www.secure.example", server.NoException)
		l.want(l.Explain(wire.Errorf(wire.CodeSignatureNotYetValid, "the zone's")).Text, "clock is wrong")
		l.want(l.Explain(wire.Errorf(wire.CodeKeyMissing, "the zone's")).Text, "the zone's")

		l.clockError.Store(0)
		l.check(connectivity.Online)
		l.wantException("0.ntp.example", server.NoException)
		l.want(l.Explain(wire.Errorf(wire.CodeSignatureNotYetValid, "the zone's")).Text, "the zone's")
	})
}

func TestAWrongAnchorIsBlamedAndSparesNothing(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.opts.Settings.TrustAnchors = []string{testnet.New().Root.Anchor()}
		l.start().check(connectivity.WrongAnchor)
		l.wantException("captive.apple.com", server.NoException)
		l.want(l.Explain(wire.Errorf(wire.CodeKeyMissing, "the zone's")).Text, "match no trust anchor")
	})
}

func TestWithoutValidationAnyKeysWillDo(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.opts.Settings.NoValidation = true
		l.net.Root.Script(testnet.Strip(dns.TypeRRSIG))
		l.start().check(connectivity.Online)
	})
}

func TestACheckThatIsCutShortConcludesNothing(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().check(connectivity.Online)
		l.net.Disturb(testnet.Silent)
		ctx, cancel := context.WithTimeout(l.t.Context(), 100*time.Millisecond)
		defer cancel()
		l.Check(ctx)
		l.wantState(connectivity.Online)
	})
}

func TestAReloadKeepsTheFallbackOnlyIfItIsStillWanted(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.tamperWithPort53(testnet.Portal)
		l.start().check(connectivity.Fallback)
		l.start().wantVia(l.router)
		l.want(l.lookUp("www.secure.example"), address+" secure")
		l.opts.Fallback = nil
		l.start().wantVia()
	})
}
