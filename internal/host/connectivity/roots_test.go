package connectivity_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// largeKeys has the root's keys not fit in UDP.
func largeKeys() testnet.Fault {
	return testnet.When(testnet.OfType(dns.TypeDNSKEY), testnet.When(testnet.Over(wire.UDP), testnet.Edit(func(m *dns.Msg) {
		m.Truncated = true
		m.Answer = nil
	})))
}

func TestLargeKeysDoNotMakeASlowLinkLookBlocked(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		const roundTrip = 600 * time.Millisecond
		l.net.Root.Script(largeKeys(), testnet.Late(roundTrip), testnet.When(testnet.Over(wire.TCP), testnet.Late(roundTrip)))
		l.start().check(connectivity.Online)
	})
}

func TestLargeKeysDoNotHideAnInterceptorOfUDP(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		intercepted := testnet.When(testnet.Over(wire.UDP), testnet.Edit(func(m *dns.Msg) { m.RecursionAvailable = true }))
		l.net.Root.Script(largeKeys(), intercepted)
		l.want(l.start().check(connectivity.Fallback).Detail, "intercepts")
	})
}

func TestAClockThatOnlyTheKeysSignatureAllowsIsWrong(t *testing.T) {
	for name, isForwarded := range map[string]bool{"from the root": false, "through a forwarder": true} {
		t.Run(name, func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				signedLater := testnet.When(testnet.OfType(dns.TypeSOA), testnet.Edit(func(m *dns.Msg) {
					soa := m.Answer[:1:1]
					m.Answer = append(soa, l.net.Root.Key().Sign(soa, l.now().Add(42*time.Hour), l.now().Add(300*time.Hour)))
				}))
				l.net.Root.Script(signedLater)
				l.router.Script(signedLater)
				if isForwarded {
					l.opts.Settings.Routes = []resolver.Route{{Zone: ".", Servers: []string{l.router.Addr.String()}, Forward: true}}
				}
				l.start().check(connectivity.WrongClock)
			})
		})
	}
}

func TestFailuresAmongSuccessesSeldomHaveTheRootAsked(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.join(l.router.Script(testnet.When(func(q testnet.Query) bool { return dns.IsSubDomain("lan.", q.Name) }, testnet.Portal)), "lan")
		l.start().run()
		l.lookUp("first.insecure.example")
		l.net.ForgetQueries()
		for i := range 300 {
			l.lookUp(fmt.Sprint("n", i, ".insecure.example"))
			l.Trouble()
			time.Sleep(time.Second)
		}
		toRoot := testnet.To(l.net.Root.Servers[0])
		if all, keys := len(l.net.Queries(toRoot)), len(l.net.Queries(toRoot, testnet.OfType(dns.TypeDNSKEY))); all > 6 || keys > 0 {
			l.t.Errorf("%d queries in five minutes, %d of them for the keys", all, keys)
		}
		l.tamperWithPort53(testnet.Portal)
		l.Trouble()
		for i := range 15 {
			l.lookUp(fmt.Sprint("n", i, ".lan")) // that these succeed says nothing of the way to the root
			time.Sleep(time.Second)
		}
		l.wantState(connectivity.Fallback)
	})
}

func TestAPortalStaysOpenForAsLongAsWasAsked(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		_, err := l.start().OpenPortal(l.t.Context(), 20*time.Minute)
		l.must(err)
		for _, isOpen := range []bool{true, false} {
			time.Sleep(15 * time.Minute)
			if until := l.Status().PortalUntil; until.IsZero() == isOpen {
				l.t.Errorf("it is open until %v", until)
			}
		}
	})
}
