//go:build system && linux

package systemtest

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/testing/daemontest"
)

// sight is what came of looking up a company's name and a public one, and which resolvers were shown them.
type sight struct {
	company, public               bool
	wifiSawCompany, wifiSawPublic bool
	vpnSawPublic                  bool
}

// look uses names of its own in each round, so that no cache hides one.
func (l *laptop) look(round int) sight {
	company, public := fmt.Sprintf("git%d.acme.corp", round), fmt.Sprintf("site%d.insecure.example", round)
	resolves := func(name, address string) bool { return strings.Contains(l.run(lookUp(name+".")), address) }
	saw := func(resolver, name string) bool {
		log, err := os.ReadFile("/run/" + resolver + ".log")
		l.Must(err)
		return strings.Contains(strings.ToLower(string(log)), name)
	}
	return sight{
		company:        resolves(company, "10.99.0.7"),
		public:         resolves(public, daemontest.Address),
		wifiSawCompany: saw("10.1.0.1", company),
		wifiSawPublic:  saw("10.1.0.1", public),
		vpnSawPublic:   saw("10.99.0.1", public),
	}
}

func TestAVPNHidesAsMuchAsBeforeTheInstall(t *testing.T) {
	const nmFull = "nmcli connection add type ethernet con-name vpn ifname vpn0 autoconnect no ip4 10.99.0.2/24 gw4 10.99.0.1 " +
		"ipv4.route-metric 5 ipv4.dns 10.99.0.1 ipv4.dns-priority 50 ipv6.method disabled && nmcli connection up vpn"
	const resolvedFull = vpnLink + "resolvectl dnssec vpn0 no && resolvectl dns vpn0 10.99.0.1 && resolvectl domain vpn0 '~.'"
	full, split := sight{company: true, public: true, vpnSawPublic: true}, sight{company: true, public: true}
	for name, c := range map[string]struct {
		setUp, start string
		want         sight
	}{
		"full_with_NetworkManager":  {"NetworkManager_and_resolved", nmFull, full},
		"full_with_resolvectl":      {"networkd_and_resolved", resolvedFull, full},
		"split_with_NetworkManager": {"NetworkManager_and_resolved", nmVPN, split},
	} {
		t.Run(name, func(t *testing.T) {
			if !isolated(t) {
				return
			}
			l := newLaptop(t, setUps()[c.setUp])
			l.dnsmasq("10.99.0.1", "--address=/acme.corp/10.99.0.7", "--proxy-dnssec")
			l.must(c.start)
			l.soon(lookUp("first.acme.corp."), "10.99.0.7")
			before := l.look(1)
			l.Want(l.run("/opt/rootward service install"), "now ask Rootward", "exit 0.")
			l.soon(lookUp("second.acme.corp."), "10.99.0.7")
			after := l.look(2)
			wantBefore := c.want
			wantBefore.wifiSawPublic = !c.want.vpnSawPublic // Rootward asks the zones' own servers instead
			if before != wantBefore || after != c.want {
				t.Errorf("before the install %+v, and after it %+v", before, after)
			}
			if c.want.vpnSawPublic {
				l.soon("rootward status; rootward doctor", "every name goes to the resolver of the VPN vpn0")
				l.Want(l.run("rootward trace git.acme.corp"), "10.99.0.7", "exit 0.")
			}
		})
	}
}
