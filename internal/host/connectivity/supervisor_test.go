package connectivity_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/linkwatch"
	"github.com/rootward/rootward/internal/testing/testnet"
)

func TestAWorkingNetworkIsCheckedAgainOnlyWhenLookupsFail(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().run()
		l.wantState(connectivity.Online)
		l.tamperWithPort53(testnet.Portal)
		time.Sleep(time.Hour)
		l.wantState(connectivity.Online)
		l.Trouble()
		synctest.Wait()
		l.wantState(connectivity.Fallback)
	})
}

func TestAStreamOfFailuresCausesFewChecks(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().run()
		l.net.ForgetQueries()
		for range 600 {
			l.Trouble()
			time.Sleep(100 * time.Millisecond)
		}
		if n := len(l.net.Queries()); n == 0 || n > 15 {
			l.t.Errorf("%d queries in a minute", n)
		}
	})
}

func TestABrokenNetworkIsSoonFoundToWorkAgain(t *testing.T) {
	for state, spoil := range map[connectivity.State]func(*laptop){
		connectivity.Fallback: func(l *laptop) { l.tamperWithPort53(testnet.Portal) },
		connectivity.Captive:  (*laptop).capture,
		connectivity.Offline:  func(l *laptop) { l.net.GoOffline() },
	} {
		t.Run(string(state), func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				spoil(l)
				l.start().run()
				time.Sleep(3 * time.Minute)
				l.wantState(state)
				l.release()
				l.net.GoOnline()
				time.Sleep(20 * time.Second)
				l.wantState(connectivity.Online)
			})
		})
	}
}

func TestANewNetworkIsCheckedAtOnceOnNewConnections(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().run()
		l.capture()
		l.changes <- linkwatch.Reconfigured
		time.Sleep(5 * time.Second)
		l.wantState(connectivity.Captive)
		if l.drops.Load() == 0 {
			l.t.Error("the old network's connections were kept")
		}
	})
}

func TestPackedRepliesGoWhenAnswersMayChangeAndOnlyThen(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.opts.LocalNames = false
		l.start().check(connectivity.Online)
		for _, step := range []struct {
			what   string
			change func()
			state  connectivity.State
		}{
			{"a portal is opened", l.openPortal, connectivity.Online},
			{"port 53 is intercepted", func() { l.tamperWithPort53(testnet.Portal) }, connectivity.Fallback},
			{"the resolver is withdrawn", func() { l.writeResolvConf("") }, connectivity.Captive},
			// The state stays, but the names that find a sign-in page now have somewhere to go.
			{"a portal's resolver is handed out", func() { l.join(l.router.Script(testnet.Portal), "") }, connectivity.Captive},
			{"the portal lets us out", l.release, connectivity.Online},
		} {
			if !l.dropsPackedReplies(func() { step.change(); l.check(step.state) }) {
				l.t.Errorf("they stay when %s", step.what)
			}
			if l.dropsPackedReplies(func() { l.check(step.state) }) {
				l.t.Errorf("after %s, they go at a check that finds nothing new", step.what)
			}
		}
	})
}

func TestTheFirstFailureAfterAStartIsLookedIntoAtOnce(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().run()
		l.tamperWithPort53(testnet.Portal)
		l.Trouble()
		synctest.Wait()
		l.wantState(connectivity.Fallback)
	})
}
