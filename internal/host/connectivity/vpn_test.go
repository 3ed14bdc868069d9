package connectivity_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/host/sysdns"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// publish gives the laptop these links, and after them a Wi-Fi that says it is for every name.
func (l *laptop) publish(links ...sysdns.Link) {
	wifi := sysdns.Link{Interface: "air0", Servers: []netip.Addr{l.router.Addr}, Domains: []string{"hotel.lan"}, AllNames: true}
	text, err := json.Marshal(append(links, wifi))
	l.must(err)
	l.must(os.MkdirAll(l.opts.System.Root+"/run/rootward", 0o755))
	l.must(os.WriteFile(l.opts.System.Root+"/run/rootward/links.json", text, 0o600))
}

func splitVPN(s *testnet.Server, domains ...string) sysdns.Link {
	return sysdns.Link{Interface: "tun0", Servers: []netip.Addr{s.Addr}, Domains: domains, VPN: true, RoutingOnly: true}
}

func fullVPN(s *testnet.Server, domains ...string) sysdns.Link {
	return sysdns.Link{Interface: "tun0", Servers: []netip.Addr{s.Addr}, Domains: domains, VPN: true, AllNames: true}
}

// knows has a resolver answer for a name with testnet.Forged.
func knows(name string) testnet.Fault { return testnet.When(testnet.About(name), testnet.Portal) }

func TestAVPNThatClaimsEveryNameIsTheOnlyOneAsked(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		office := l.net.NewForwarder().Script(knows("git.insecure.example"), knows("git.acme.corp"), knows("www.secure.example"))
		l.publish()
		l.start().check(connectivity.Online)
		l.want(l.lookUp("git.insecure.example"), address)

		l.publish(fullVPN(office))
		l.net.ForgetQueries()
		l.want(l.check(connectivity.VPN).Detail, "are validated")
		l.want(l.lookUp("git.insecure.example"), testnet.Forged)
		l.want(l.lookUp("git.acme.corp"), testnet.Forged)
		l.want(l.lookUp("www.secure.example"), "SERVFAIL")
		l.lookUp("printer.hotel.lan")
		l.lookUp("1.0.0.10.in-addr.arpa")
		l.lookUp("fritz.box")
		office.Script(testnet.Silent)
		l.check(connectivity.Offline)
		l.wantException("captive.apple.com", server.NoException)
		if _, err := l.OpenPortal(l.t.Context(), time.Minute); err == nil {
			l.t.Error("a portal was opened")
		}
		if others := l.net.Queries(testnet.Not(testnet.To(office))); len(others) > 0 {
			l.t.Errorf("%s was asked about %s", others[0].Server, others[0].Name)
		}

		l.publish()
		l.check(connectivity.Online)
		l.want(l.lookUp("git.insecure.example"), address)
	})
}

func TestOnlyAVPNOrALinkThatTheOwnerNamesGetsEveryName(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		modem := fullVPN(l.net.NewForwarder())
		modem.MayBeModem = true
		l.publish(modem)
		l.want(fmt.Sprint(l.start().check(connectivity.Online).Notices), "network.vpn_links")
		for _, name := range []string{"tun0", "air0"} {
			l.opts.VPNLinks = []string{name}
			l.want(l.start().check(connectivity.VPN).VPN.Link, name)
		}
	})
}

func TestTheOwnersForwarderComesBeforeAVPNAndThatIsSaid(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.opts.Settings.Routes = []resolver.Route{{Zone: ".", Servers: []string{l.net.NewForwarder().Addr.String()}, Forward: true}}
		l.publish(fullVPN(l.net.NewForwarder()))
		l.want(fmt.Sprint(l.start().check(connectivity.Online).Notices), "the VPN tun0 claims every name, and does not get them")
	})
}

func TestAVPNsSignaturesAreJudgedOnce(t *testing.T) {
	strips := testnet.Strip(dns.TypeRRSIG)
	t.Run("it drops them from the start", func(t *testing.T) {
		onLaptop(t, func(l *laptop) {
			office := l.net.NewForwarder().Script(testnet.Silent)
			l.publish(fullVPN(office))
			l.want(string(l.start().check(connectivity.Offline).VPN.Signatures), string(connectivity.NotKnown))
			office.Script(strips)
			l.want(l.check(connectivity.VPN).Detail, "nothing is validated")
			l.want(l.lookUp("www.secure.example"), address+" insecure")
			l.publish()
			l.check(connectivity.Online)
			l.want(l.lookUp("www.secure.example"), address+" secure")
		})
	})
	t.Run("it drops them later", func(t *testing.T) {
		onLaptop(t, func(l *laptop) {
			office := l.net.NewForwarder()
			l.opts.Portal = "auto"
			l.publish(fullVPN(office))
			l.start().check(connectivity.VPN)
			office.Script(strips)
			l.check(connectivity.Offline)
			l.start().check(connectivity.Offline) // a reload
			l.wantException("www.secure.example", server.NoException)
			l.want(l.lookUp("www.secure.example"), "SERVFAIL")
		})
	})
}

func TestALinkForItsOwnDomainsIsNoFallback(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		bridge := l.net.NewForwarder()
		l.publish(splitVPN(bridge, "virt.lan"))
		l.tamperWithPort53(testnet.Silent)
		l.start().check(connectivity.Fallback)
		l.wantVia(l.router)
		l.capture()
		l.check(connectivity.Captive)
		l.wantNothingSentTo(bridge)
	})
}

func TestALaterLinkIsNoFallbackWhileAnEarlierOneWorks(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		office := l.net.NewForwarder()
		l.publish(sysdns.Link{Interface: "tun0", Servers: []netip.Addr{office.Addr}, VPN: true})
		l.tamperWithPort53(testnet.Silent)
		l.start().check(connectivity.Fallback)
		l.wantVia(office)
		l.wantNothingSentTo(l.router)
	})
}

func TestAVPNKeepsHundredsOfDomainsAndTheWiFiItsOwn(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		var domains []string
		for i := range 500 {
			domains = append(domains, fmt.Sprint("d", i, ".corp"))
		}
		l.publish(splitVPN(l.net.NewForwarder(), domains...))
		l.start().check(connectivity.Online)
		l.wantRouted("d499.corp", unvalidated)
		l.wantRouted("hotel.lan", unvalidated)
	})
}

func TestAVPNsDomainIsShownToNobodyElseWhileItIsUndecided(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.publish(splitVPN(l.net.NewForwarder(), "office.insecure.example"))
		l.capture()
		l.start().check(connectivity.Captive)
		l.wantRouted("office.insecure.example", validated)
	})
}

func TestAVPNsSignedDomainIsNamedWithTheLineToAdd(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		office := l.net.NewForwarder()
		l.publish(splitVPN(office, "corp.secure.example"))
		line := fmt.Sprintf("{zone: corp.secure.example, servers: ['%s'], insecure: true, link: tun0}", office.Addr)
		l.want(fmt.Sprint(l.start().check(connectivity.Online).Notices), line)
		l.wantRouted("corp.secure.example", notRouted)
		l.opts.Settings.Routes = []resolver.Route{{Zone: "corp.secure.example.", Servers: []string{office.Addr.String()}, Insecure: true}}
		if notices := l.start().check(connectivity.Online).Notices; len(notices) > 0 {
			l.t.Errorf("once the line is there: %v", notices)
		}
	})
}

func TestARouterAnswersForItsOwnPages(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.router.Script(knows("tplinkwifi.net"), knows("www.routerlogin.net"))
		l.start().check(connectivity.Online)
		l.want(l.lookUp("tplinkwifi.net"), testnet.Forged)
		l.want(l.lookUp("www.routerlogin.net"), testnet.Forged)
	})
}

func TestTheNetworksDNS64IsSoughtUntilItAnswersAndEndsWithIt(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		prefix, found := netip.MustParsePrefix("64:ff9b::/96"), time.Now().Add(time.Minute)
		l.opts.FindDNS64 = func(context.Context) (netip.Prefix, bool) {
			if time.Now().Before(found) {
				return netip.Prefix{}, false
			}
			return prefix, true
		}
		l.start().run()
		time.Sleep(2 * time.Minute)
		l.want(l.DNS64().String(), "64:ff9b::/96")
		l.opts.FindDNS64 = func(context.Context) (netip.Prefix, bool) { return netip.Prefix{}, true }
		l.start()
		if !l.dropsPackedReplies(func() { l.check(connectivity.Online) }) || l.DNS64().IsValid() {
			l.t.Error("it outlasts the network")
		}
	})
}

func TestNothingThatAnUnvalidatedVPNSaidOutlastsIt(t *testing.T) {
	t.Run("about the root", func(t *testing.T) {
		onLaptop(t, func(l *laptop) {
			l.publish(fullVPN(l.net.NewForwarder().Script(testnet.Strip(dns.TypeRRSIG))))
			l.start().check(connectivity.VPN)
			servers := resolver.Query{Question: wire.Question{Name: wire.Root, Type: wire.TypeNS}}
			l.want(describe(l.opts.Resolver.Lookup(l.t.Context(), servers)), " insecure")
			l.publish()
			l.check(connectivity.Online)
			l.want(describe(l.opts.Resolver.Lookup(l.t.Context(), servers)), " secure")
		})
	})
	t.Run("when the next VPN's resolver has the same address", func(t *testing.T) {
		onLaptop(t, func(l *laptop) {
			office := l.net.NewForwarder().Script(testnet.Strip(dns.TypeRRSIG))
			vpn := fullVPN(office)
			l.publish(vpn)
			l.start().check(connectivity.VPN)
			l.want(l.lookUp("www.secure.example"), address+" insecure")
			office.Script()
			vpn.Interface = "wg0"
			l.publish(vpn)
			l.check(connectivity.VPN)
			l.want(l.lookUp("www.secure.example"), address+" secure")
		})
	})
}

// wantTiedTo wants the route for a private name to leave by one link, or by any if that is empty.
func (l *laptop) wantTiedTo(link string) {
	l.t.Helper()
	if got := l.LocalRoutes()[0]; got.Link != link {
		l.t.Errorf("the route for %s is tied to %q, want %q", got.Zone, got.Link, link)
	}
}

func TestAVPNsQueriesStayInItWhenTheWiFiTakesTheRouteToItsResolver(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		vpn := fullVPN(l.net.NewForwarder(), "acme.corp")
		l.publish(vpn)
		l.start().check(connectivity.VPN)
		vpn.Bypassed = true
		l.publish(vpn)
		l.check(connectivity.VPN)
		l.wantTiedTo("tun0")
		l.start().check(connectivity.VPN) // a reload
		l.wantTiedTo("tun0")
	})
}

func TestAResolverThatIsReachedOutsideItsVPNCannotSwitchValidationOff(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		hotel := l.net.NewForwarder().Script(testnet.Strip(dns.TypeRRSIG))
		vpn := fullVPN(hotel, "acme.corp")
		vpn.Bypassed = true
		l.publish(vpn)
		l.start().check(connectivity.Offline)
		l.want(l.lookUp("www.secure.example"), "SERVFAIL")
		l.wantTiedTo("")

		vpn.Bypassed = false // its routes have come
		l.publish(vpn)
		l.check(connectivity.VPN)
		l.wantTiedTo("tun0")
	})
}

// tiedOnly is a network on which one server must be asked by the link tun0.
type tiedOnly struct {
	*laptop
	addr netip.Addr
}

func (n tiedOnly) Exchange(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
	if to.Addr.Addr() == n.addr && to.Link != "tun0" {
		n.t.Errorf("a query to %s is tied to %q", to, to.Link)
	}
	return n.net.Exchange(ctx, to, query)
}

func TestAnOpenPortalPassesAVPNsNamesOnlyThroughThatVPN(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		office := l.net.NewForwarder().Script(knows("git.acme.corp"))
		l.opts.Settings.Exchanger = tiedOnly{l, office.Addr}
		l.publish(splitVPN(office, "acme.corp"))
		l.capture()
		l.start().check(connectivity.Captive)
		l.want(describe(l.PassThrough(l.t.Context(), question("git.acme.corp"))), testnet.Forged)
	})
}
