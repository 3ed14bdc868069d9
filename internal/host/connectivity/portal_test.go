package connectivity_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
)

func (l *laptop) openPortal() {
	l.t.Helper()
	_, err := l.OpenPortal(l.t.Context(), connectivity.DefaultPortal)
	l.must(err)
}

func TestBehindAPortalOnlyTheNamesThatFindItPassThrough(t *testing.T) {
	for setting, want := range map[string]server.Exception{"checks": server.PassThrough, "off": server.NoException} {
		t.Run(setting, func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				l.opts.Portal = setting
				l.start().check(connectivity.Online)
				l.wantException("captive.apple.com", server.NoException)
				l.capture()
				l.check(connectivity.Captive)
				l.wantException("captive.apple.com", want)
				l.wantException("www.secure.example", server.NoException)
			})
		})
	}
}

func TestAnOpenPortalCloses(t *testing.T) {
	for name, end := range map[string]func(*laptop){
		"after five minutes":        func(*laptop) { time.Sleep(time.Minute) },
		"if the clock is set back":  func(l *laptop) { l.clockError.Store(int64(-time.Hour)) },
		"once the root is verified": func(l *laptop) { l.release(); l.check(connectivity.Online) },
	} {
		t.Run(name, func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				l.capture()
				l.start().openPortal()
				time.Sleep(4 * time.Minute)
				l.check(connectivity.Captive)
				l.wantException("www.secure.example", server.PassThrough)
				end(l)
				l.wantException("www.secure.example", server.NoException)
				if until := l.Status().PortalUntil; !until.IsZero() {
					l.t.Errorf("the status has it open until %v", until)
				}
			})
		})
	}
}

func TestOnAWorkingNetworkAnOpenPortalSparesSignedNamesAndStaysOnThatNetwork(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().openPortal()
		l.check(connectivity.Online)
		l.wantException("login.insecure.example", server.PassUnlessSigned)
		l.join(l.net.NewForwarder(), "")
		l.check(connectivity.Online)
		l.wantException("login.insecure.example", server.NoException)
	})
}

func TestAPortalOpensByItselfOnceOnEachNetwork(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.opts.Portal = "auto"
		l.capture()
		l.start().check(connectivity.Captive)
		l.wantException("www.secure.example", server.PassThrough)
		time.Sleep(6 * time.Minute)
		l.start().check(connectivity.Captive) // not even a reload gives it a second turn
		l.wantException("www.secure.example", server.NoException)
		l.join(l.net.NewForwarder().Script(testnet.Portal), "")
		l.check(connectivity.Captive)
		l.wantException("www.secure.example", server.PassThrough)
	})
}

func TestAPortalIsNotOpenedWhereItCannotHelp(t *testing.T) {
	for reason, prepare := range map[string]func(*laptop){
		"there is no network":    func(l *laptop) { l.net.GoOffline() },
		"clock is wrong":         func(l *laptop) { l.clockError.Store(int64(year)) },
		"handed out no resolver": func(l *laptop) { l.writeResolvConf("") },
	} {
		t.Run(reason, func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				prepare(l)
				_, err := l.start().OpenPortal(l.t.Context(), connectivity.DefaultPortal)
				l.want(fmt.Sprint(err), reason)
				l.wantException("www.secure.example", server.NoException)
			})
		})
	}
}

func TestTheUsersOwnRoutesNeverPassThrough(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.opts.Settings.Routes = []resolver.Route{{Zone: "corp.example", Servers: []string{l.net.NewServer().Addr.String()}}}
		l.capture()
		l.start().openPortal()
		l.wantException("secret.corp.example", server.NoException)
	})
}

func TestWhatPassesThroughIsBriefAndMarkedAndNotKept(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.router.Script(testnet.Portal)
		l.start().openPortal()
		a := l.PassThrough(l.t.Context(), question("www.insecure.example"))
		l.want(describe(a), testnet.Forged)
		l.want(a.Err.Text, "unchecked")
		if a.Records[0].TTL > 5 || a.Reuse != 0 || a.Authentic {
			l.t.Errorf("got %+v", a)
		}
		l.want(l.lookUp("www.insecure.example"), address)
	})
}

func TestPassingThroughTriesEachOfTheNetworksResolvers(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		second := l.net.NewForwarder().Script(testnet.Portal)
		l.writeResolvConf("nameserver " + l.router.Addr.String() + "\nnameserver " + second.Addr.String())
		l.capture()
		l.start().openPortal()
		pass := func() string { return describe(l.PassThrough(l.t.Context(), question("login.example"))) }
		l.router.Script(testnet.Silent)
		l.want(pass(), testnet.Forged)
		second.Script(testnet.Rcode(dns.RcodeRefused))
		l.want(pass(), "SERVFAIL")
	})
}

func TestLeavingAPortalDropsItsLiesAndKeepsWhatCameBefore(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.start().lookUp("warm.insecure.example")
		time.Sleep(time.Minute)
		l.check(connectivity.Online)
		l.capture()
		l.want(l.lookUp("lie.insecure.example"), testnet.Forged)
		l.check(connectivity.Captive)
		time.Sleep(time.Minute)
		l.release()
		l.check(connectivity.Online)
		l.want(l.lookUp("lie.insecure.example"), address)
		l.net.GoOffline()
		l.want(l.lookUp("warm.insecure.example"), address)
	})
}
