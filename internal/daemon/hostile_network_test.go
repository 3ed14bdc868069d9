package daemon_test

import (
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
)

func (l laptop) capture() {
	l.tamperWithPort53(testnet.Portal)
	l.router.Script(testnet.Portal)
}

func TestAPortalsLiesOutlastNeitherASleepNorAReload(t *testing.T) {
	for name, interrupt := range map[string]func(l laptop){
		"sleep": func(l laptop) {
			now := time.Now() // the kernel knows nothing of this clock, so something else must wake the watcher
			l.Must(os.Chtimes(l.Dir+"/etc/resolv.conf", now, now))
			l.Eventually(l.Log.String, "woke from sleep")
			time.Sleep(100 * time.Millisecond) // for the check in progress to end
		},
		"reload": func(l laptop) { reload(l.Rig, "") },
	} {
		t.Run(name, func(t *testing.T) {
			l := newLaptop(t, "")
			l.Start("").Want(l.check()+l.Ask("warm.insecure.example"), "online", address)
			l.capture()
			l.Want(l.check()+l.Ask("lie.insecure.example"), "captive", testnet.Forged)
			l.Net.Advance(15 * time.Minute) // longer than the watcher ever sleeps, and within the TTL
			interrupt(l)
			l.tamperWithPort53()
			l.Want(l.check()+l.Ask("lie.insecure.example"), "online", address)
		})
	}
}

func TestAPortalGetsNoNameOfAConfiguredZone(t *testing.T) {
	l := newLaptop(t, "")
	l.capture()
	l.Start(fmt.Sprintf("network: {portal: auto}\nstubs: [{zone: corp.example, servers: ['%s'], mode: strict}]", l.Net.NewServer().Addr))
	l.Want(l.check()+l.Ask("www.secure.example"), testnet.Forged)
	l.Want(l.Ask("secret.corp.example"), "SERVFAIL")
	l.Want(fmt.Sprint(l.Net.Queries(testnet.To(l.router), testnet.About("secret.corp.example"))), "[]")
}

func TestAReplayedRootSignatureDoesNotHideAWorkingFallback(t *testing.T) {
	for _, replayer := range []string{"router", "interceptor"} {
		t.Run(replayer, func(t *testing.T) {
			l := newLaptop(t, "")
			honest, key := l.Net.NewForwarder(), l.Net.Root.Key()
			keys := []dns.RR{key.DNSKEY}
			keys = append(keys, key.Sign(keys, l.Net.Now().Add(-48*time.Hour), l.Net.Now().Add(-24*time.Hour)))
			replay := testnet.When(testnet.OfType(dns.TypeDNSKEY), testnet.Edit(func(m *dns.Msg) { m.Answer = keys }))
			l.router.Script(replay)
			l.tamperWithPort53(testnet.Portal)
			if replayer == "interceptor" {
				l.tamperWithPort53(replay)
			}
			l.Start(fmt.Sprintf("network: {fallback: [system, '%s']}", honest.Addr))
			l.Want(l.check(), "{fallback", "["+honest.Addr.String()+"]")
			l.Want(l.Ask("www.secure.example"), " ad;")
		})
	}
}

func TestASearchDomainIsJudgedByTheZoneThatItLiesIn(t *testing.T) {
	l := newLaptop(t, "alias.signed.example absent.opt-out.example absent.insecure.example")
	l.Net.Zone("signed.example", "alias CNAME www.insecure.example.", testnet.Signed())
	l.Net.Zone("opt-out.example", "", testnet.NSEC3(0, testnet.OptOut))
	l.Start("").Want(l.check(), "online")
	for domain, want := range map[string]bool{"alias.signed.example": false, "absent.opt-out.example": false, "absent.insecure.example": true} {
		l.Ask("x." + domain)
		if asked := len(l.Net.Queries(testnet.To(l.router), testnet.About("x."+domain))) > 0; asked != want {
			t.Errorf("the network's resolver was asked about %s: %v", domain, asked)
		}
	}
}

func TestAReloadKeepsTheNetworksOwnNamesOrForgetsThemWhole(t *testing.T) {
	l := newLaptop(t, "office.unheard-of")
	l.router.Script(testnet.Portal)
	l.Start("").Want(l.check(), "online")
	l.capture()
	l.Want(reload(l.Rig, "")+l.check()+l.Ask("wiki.office.unheard-of"), "captive", testnet.Forged)
	l.tamperWithPort53()
	l.Want(l.check()+l.Ask("wiki.office.unheard-of"), "online", testnet.Forged)
	l.Want(reload(l.Rig, "network: {local_names: false}")+l.Ask("wiki.office.unheard-of"), "200", "NXDOMAIN")
}
