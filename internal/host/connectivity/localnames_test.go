package connectivity_test

import (
	"slices"
	"testing"

	"github.com/rootward/rootward/internal/host/connectivity"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
)

// How a zone is routed to the network's resolvers.
const (
	notRouted   = "not at all"
	validated   = "with validation"
	unvalidated = "without validation"
)

func (l *laptop) wantRouted(zone, want string) {
	l.t.Helper()
	routes := l.LocalRoutes()
	got := notRouted
	if i := slices.IndexFunc(routes, func(r resolver.Route) bool { return r.Zone == zone+"." }); i >= 0 {
		got = validated
		if routes[i].Insecure {
			got = unvalidated
		}
	}
	if got != want {
		l.t.Errorf("%s is routed %s, want %s", zone, got, want)
	}
}

func TestANetworkGetsOnlyTheDomainsThatCanBeItsOwn(t *testing.T) {
	for domain, want := range map[string]string{
		"lan":                     unvalidated,
		"home.arpa":               unvalidated,
		"default.service.arpa":    unvalidated,
		"office.unheard-of":       unvalidated, // the root proves that there is no such top-level domain
		"insecure.example":        validated,
		"office.insecure.example": validated,
		"secure.example":          notRouted,
		"absent.secure.example":   notRouted,
		"onion":                   notRouted,
		"localhost":               notRouted,
	} {
		t.Run(domain, func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				l.join(l.router, domain)
				l.start().check(connectivity.Online)
				l.wantRouted(domain, want)
			})
		})
	}
}

func TestAPublicLookingDomainWaitsForThePublicDNSAndThenOutlastsIt(t *testing.T) {
	onLaptop(t, func(l *laptop) {
		l.join(l.router, "lan office.unheard-of")
		l.capture()
		l.start().check(connectivity.Captive)
		l.wantRouted("lan", unvalidated)
		l.wantRouted("office.unheard-of", notRouted)
		l.release()
		l.check(connectivity.Online)
		l.wantRouted("office.unheard-of", unvalidated)
		l.capture()
		l.start().check(connectivity.Captive)
		l.wantRouted("office.unheard-of", unvalidated)
	})
}

func TestANetworksAnswersEndWithItsClaim(t *testing.T) {
	for name, end := range map[string]func(*laptop){
		"we leave":                 func(l *laptop) { l.writeResolvConf("") },
		"local names are unwanted": func(l *laptop) { l.opts.LocalNames = false; l.start() },
	} {
		t.Run(name, func(t *testing.T) {
			onLaptop(t, func(l *laptop) {
				l.join(l.router.Script(testnet.Portal), "office.unheard-of")
				l.start().check(connectivity.Online)
				l.want(l.lookUp("wiki.office.unheard-of"), testnet.Forged)
				end(l)
				l.check(connectivity.Online)
				l.want(l.lookUp("wiki.office.unheard-of"), "NXDOMAIN")
			})
		})
	}
}
