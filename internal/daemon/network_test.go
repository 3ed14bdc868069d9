package daemon_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/internal/testing/daemontest"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

// laptop is a rig on a network that has handed out one resolver.
type laptop struct {
	*daemontest.Rig
	router *testnet.Server
}

func newLaptop(t *testing.T, search string) laptop {
	t.Parallel()
	l := laptop{Rig: daemontest.New(t)}
	l.router = l.Net.NewForwarder()
	l.Write("etc/resolv.conf", fmt.Sprintf("nameserver %s\nsearch %s\n", l.router.Addr, search))
	return l
}

// tamperWithPort53 gives every authoritative server the faults.
func (l laptop) tamperWithPort53(faults ...testnet.Fault) {
	for _, s := range l.Net.Servers() {
		if s.Addr.Less(l.router.Addr) {
			s.Script(faults...)
		}
	}
}

func (l laptop) check() string { return fmt.Sprint(l.Daemon.Network().Check(l.T.Context())) }

func TestABlockedOrInterceptedPortFallsBackAndReturns(t *testing.T) {
	for want, fault := range map[string]testnet.Fault{"blocks": testnet.Silent, "intercepts": testnet.Portal} {
		t.Run(want, func(t *testing.T) {
			l := newLaptop(t, "")
			l.tamperWithPort53(fault)
			l.Start("")
			l.Await("www.secure.example", " ad;")
			l.Want(l.check(), "fallback", want)
			l.Want(l.Ask("www.bogus.example"), "SERVFAIL", "EDE: 7")
			l.Want(fmt.Sprint(strings.Count(l.Log.String(), "this network "+want), " times"), "1 times")
			l.tamperWithPort53()
			l.Eventually(l.Log.String, "works again")
			l.Want(l.check(), "online")
			l.Want(l.Ask("new.insecure.example"), address)
			l.Want(fmt.Sprint(l.Net.Queries(testnet.To(l.router), testnet.About("new.insecure.example"))), "[]")
		})
	}
}

func TestAFallbackThatStripsSignaturesIsSkipped(t *testing.T) {
	l := newLaptop(t, "")
	cert := certs.Generate("any")
	plain, unknown := l.Net.NewForwarder(), l.Net.NewForwarder().Encrypt(cert, wire.DoT)
	l.router.Script(testnet.Strip(dns.TypeRRSIG))
	l.tamperWithPort53(testnet.Portal)
	l.Start(fmt.Sprintf("network: {fallback: [system, 'tls://%s', 'tcp://%s']}", unknown.Addr, plain.Addr))
	l.Want(l.check(), "[tcp://"+plain.Addr.String()+"]")
	l.Want(l.Ask("www.secure.example"), " ad;")
}

func TestAWorkingNetworksResolverIsLeftAlone(t *testing.T) {
	l := newLaptop(t, "lan")
	l.Start("")
	l.Want(l.check()+l.Ask("www.secure.example"), "online", address)
	l.Want(fmt.Sprint(l.Net.Queries(testnet.To(l.router))), "[]")
}

func TestANetworkOwnsOnlyItsOwnNames(t *testing.T) {
	l := newLaptop(t, "lan office.unheard-of insecure.example secure.example x.secure.example example onion")
	l.router.Script(func(q testnet.Query, m *dns.Msg) *dns.Msg {
		m = testnet.Portal(q, m)
		if q.Type == dns.TypePTR {
			m.Answer = testnet.Records(".", q.Name+" PTR printer.lan.")
		}
		return m
	})
	l.Start("").Want(l.check(), "online")
	for _, name := range []string{"printer.lan", "wiki.office.unheard-of", "www.insecure.example"} {
		l.Want(l.Ask(name), testnet.Forged, "! ad;")
	}
	l.Want(l.Ask("7.1.168.192.in-addr.arpa PTR"), "printer.lan.")
	l.Want(l.Ask("www.secure.example"), address, " ad;")
	l.Want(l.Ask("www.x.secure.example"), "NXDOMAIN", " ad;")
	l.Want(l.Ask("hidden.onion"), "NXDOMAIN")
	l.Write("etc/resolv.conf", "")
	l.check()
	l.Want(l.Ask("printer.lan"), "NXDOMAIN")
}

func TestACaptivePortal(t *testing.T) {
	l := newLaptop(t, "")
	l.Start("").Want(l.check(), "online")
	l.Want(l.Ask("captive.apple.com"), "NXDOMAIN")
	l.Want(l.Ask("warm.insecure.example"), address)

	l.tamperWithPort53(testnet.Portal)
	l.router.Script(testnet.Portal)
	l.Want(l.check(), "captive")
	l.Want(l.Ask("captive.apple.com"), " 5 IN A "+testnet.Forged, "! ad;")
	l.Want(l.Ask("www.secure.example"), "SERVFAIL")
	l.Ask("lie.insecure.example")
	for _, end := range []func(){func() { l.Net.Advance(301 * time.Second) }, func() { l.tamperWithPort53(); l.check() }} {
		_, err := l.Daemon.Network().OpenPortal(t.Context(), connectivity.DefaultPortal)
		l.Must(err)
		for range 3 {
			l.Want(l.Ask("www.secure.example"), " 5 IN A "+testnet.Forged, "! ad;")
		}
		end()
		l.Want(l.Ask("www.secure.example"), "!IN A "+testnet.Forged)
	}
	l.Want(l.Ask("lie.insecure.example"), address)
	l.Want(l.Ask("captive.apple.com"), "NXDOMAIN")
}

func TestPortalSettings(t *testing.T) {
	l := newLaptop(t, "")
	l.tamperWithPort53(testnet.Portal)
	l.router.Script(testnet.Portal)
	l.Start("network: {portal: off}").Want(l.check()+l.Ask("captive.apple.com"), "SERVFAIL")
	l.Start("network: {portal: auto}").Want(l.check()+l.Ask("www.secure.example"), testnet.Forged)
	l.Net.Advance(301 * time.Second)
	l.Want(l.check()+l.Ask("www.secure.example"), "SERVFAIL")
	l.Write("etc/resolv.conf", "nameserver "+l.Net.NewForwarder().Script(testnet.Portal).Addr.String())
	l.Want(l.check()+l.Ask("www.secure.example"), testnet.Forged)
}

func TestAWrongClock(t *testing.T) {
	l := newLaptop(t, "")
	var wrong testnet.Net // only its clock is used
	wrong.Advance(-400 * 24 * time.Hour)
	l.Options.Now = wrong.Now
	l.Start("network: {time_servers: [insecure.example]}").Want(l.check(), "wrong_clock")
	l.Want(l.Ask("www.secure.example"), "SERVFAIL", "EDE: 8", "clock is wrong")
	l.Want(l.Ask("ntp.insecure.example"), address, "! ad;")
	l.Want(l.Log.String(), "clock is wrong")
	wrong.Advance(400 * 24 * time.Hour)
	l.Eventually(l.Log.String, "works again")
	l.Want(l.check()+l.Ask("www.secure.example"), " ad;")
}

const persist = "cache: {persist: true}\nresolver: {serve_stale: false}\n"

func TestAWarmRestart(t *testing.T) {
	r := daemontest.New(t).Start(persist)
	r.Ask("www.secure.example")
	r.Stop()
	info, err := os.Stat(filepath.Join(r.Dir, "state", "cache.snapshot"))
	r.Must(err)
	r.Want(info.Mode().String(), "-rw-------")
	r.Net.Advance(1005 * time.Second)
	r.Net.GoOffline()
	r.Want(r.Start(persist).Ask("www.secure.example"), " ad;", "www.secure.example. 25", address)
	r.Want(r.Start("cache: {persist: false}").Ask("www.secure.example"), "SERVFAIL")
	r.Want(r.Start(persist+"dnssec: {insecure: [other]}").Ask("www.secure.example"), "SERVFAIL")
	r.Want(r.Log.String(), "settings have changed")
}

func TestWhatAPortalSaidDoesNotOutlastARestart(t *testing.T) {
	l := newLaptop(t, "")
	l.Start(persist).Want(l.check()+l.Ask("warm.insecure.example"), "online", address)
	l.tamperWithPort53(testnet.Portal)
	l.router.Script(testnet.Portal)
	l.Want(l.Ask("lie.insecure.example")+l.check(), testnet.Forged, "captive")
	l.Stop()
	l.tamperWithPort53()
	l.Want(l.Start(persist).Ask("lie.insecure.example"), address)
}

func TestTheCacheIsSavedPeriodically(t *testing.T) {
	r := daemontest.New(t).Start("cache: {persist: true, persist_every: 10ms}")
	r.Ask("www.secure.example")
	r.Eventually(func() string {
		saved, _ := os.ReadFile(filepath.Join(r.Dir, "state", "cache.snapshot"))
		return string(saved)
	}, "\x03www\x06secure")
}

func TestABadStateFolderStopsNothing(t *testing.T) {
	r := daemontest.New(t)
	r.Write("state/cache.snapshot", "rootward cache\nhalf of one")
	r.Want(r.Start(persist).Ask("www.secure.example")+r.Log.String(), " ad;", "damaged")
	r.Want(r.Start(persist+"state_dir: hints/cannot-be\nlisten: {dot: '127.0.0.1:0'}").Ask("www.secure.example"), " ad;")
	r.Stop()
	r.Want(r.Log.String(), "cannot save the cache")
}

func TestRoundTripsOutlastRestarts(t *testing.T) {
	r := daemontest.New(t).Start(persist)
	r.Ask("www.secure.example")
	r.Stop()
	r.Net.GoOffline()
	r.Start(persist).Stop() // this run measures nothing, so it can save only what it has loaded
	saved, err := os.ReadFile(filepath.Join(r.Dir, "state", "round-trips.json"))
	r.Must(err)
	r.Want(string(saved), `"`+r.Net.TLD.Servers[0].Addr.String()+`"`)
}
