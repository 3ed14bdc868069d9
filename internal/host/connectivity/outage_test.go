package connectivity_test

import (
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"
	"pgregory.net/rapid"

	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/linkwatch"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
)

func TestWhileNobodyLiesNoAnswerIsLostAndNoPortalIsReported(t *testing.T) {
	events := []func(*laptop){
		func(l *laptop) { l.tamperWithPort53(testnet.Silent) },
		func(l *laptop) { l.router.Script(testnet.Silent) },
		func(l *laptop) { l.router.Script(testnet.Rcode(dns.RcodeServerFailure)) },
		func(l *laptop) { l.net.GoOffline() },
		func(l *laptop) { l.net.GoOnline() },
		func(l *laptop) { l.changes <- linkwatch.Reconfigured },
		(*laptop).release,
	}
	for seed := range 30 {
		onLaptop(t, func(l *laptop) {
			l.start().run()
			l.lookUp("warm.insecure.example")
			l.net.ForgetQueries()
			for _, i := range rapid.SliceOfN(rapid.IntRange(0, len(events)-1), 12, 12).Example(seed) {
				events[i](l)
				l.Trouble()
				time.Sleep(30 * time.Second)
				if status := l.Status(); status.State == connectivity.Captive || strings.Contains(status.Detail, "sign-in") {
					l.t.Fatalf("seed %d: %s", seed, status.Detail)
				}
				l.want(l.lookUp("warm.insecure.example"), address)
			}
			if len(l.net.Queries(testnet.About("warm.insecure.example"))) > 0 {
				l.t.Errorf("seed %d: it was fetched again", seed)
			}
		})
	}
}

func TestAFalseAnswerFromTheRouterAloneIsAPortalThatCostsTheCacheNothing(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().check(connectivity.Online)
		l.lookUp("warm.insecure.example")
		l.tamperWithPort53(testnet.Silent)
		l.router.Script(testnet.Portal)
		l.check(connectivity.Captive)
		l.net.GoOffline()
		l.check(connectivity.Offline)
		l.want(l.lookUp("warm.insecure.example"), address)
	})
}

func TestAForwardersTroubleIsNamedAndAPortalCanStillBePassed(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		chosen := l.net.NewForwarder().Script(testnet.Rcode(dns.RcodeRefused))
		l.opts.Settings.Routes = []resolver.Route{{Zone: ".", Servers: []string{chosen.Addr.String()}, Forward: true}}
		l.want(l.start().check(connectivity.Unreachable).Detail, chosen.Addr.String())
		l.wantException("captive.apple.com", server.PassThrough)
		l.openPortal()
		l.wantException("login.example", server.PassThrough)
	})
}

func TestAskingWhetherAllIsWellChecksAtABoundedRate(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().run()
		l.net.ForgetQueries()
		askFor := func(seconds int) {
			for range seconds {
				l.Recheck()
				time.Sleep(time.Second)
			}
		}
		askFor(60)
		if n := len(l.net.Queries()); n > 4 {
			l.t.Errorf("%d queries in a minute", n)
		}
		l.net.Disturb(testnet.Silent)
		askFor(30)
		l.wantState(connectivity.Unreachable)
	})
}

func TestPrivateAddressesAreNotShownToAProvidersResolver(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.writeResolvConf("nameserver 198.51.100.53")
		l.start().check(connectivity.Online)
		l.wantRouted("168.192.in-addr.arpa", notRouted)
		l.join(l.router, "")
		l.check(connectivity.Online)
		l.wantRouted("168.192.in-addr.arpa", unvalidated)
	})
}
