package sysdns

import (
	"context"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/godbus/dbus/v5"
)

// claimed says what each link is, and which names the system gives it.
func claimed(links []Link) string {
	var parts []string
	for _, l := range links {
		words := []string{l.Interface}
		for i, has := range []bool{l.VPN, l.MayBeModem, l.AllNames, l.RoutingOnly} {
			if has {
				words = append(words, []string{"vpn", "modem?", "all", "only"}[i])
			}
		}
		parts = append(parts, strings.TrimSpace(strings.Join(words, " ")))
	}
	return strings.Join(parts, "; ")
}

func TestAVPNIsKnownByItsDriverOrItsName(t *testing.T) {
	s := systemWith(t, map[string]string{
		"/sys/class/net/office/tun_flags": "0x1002",
		"/sys/class/net/home/uevent":      "DEVTYPE=wireguard\nINTERFACE=home\n",
		"/sys/class/net/air0/uevent":      "DEVTYPE=wlan\n",
	})
	for name, isVPN := range map[string]bool{"office": true, "home": true, "tun0": true, "air0": false, "wwan0": false, "": false} {
		if s.linkOn(name).VPN != isVPN {
			t.Errorf("%q: want %t", name, isVPN)
		}
	}
}

func TestWhichNamesNetworkManagerGivesALink(t *testing.T) {
	type entry = map[string]dbus.Variant
	of := func(name string, priority int32, domains ...string) entry {
		return entry{"interface": dbus.MakeVariant(name), "priority": dbus.MakeVariant(priority), "domains": dbus.MakeVariant(domains)}
	}
	ipsec := of("air0", 50, "acme.corp")
	ipsec["vpn"] = dbus.MakeVariant(true)
	const viaAir, viaTunnel = "air0 00000000 0100000A 0003 0 0 600 00000000\n", "tun0 00000000 0100630A 0003 0 0 50 00000000\n"
	for name, c := range map[string]struct {
		vpn          entry
		routes, want string
		resolved     bool
	}{
		"a negative priority":           {of("tun0", -1, "acme.corp"), viaAir, "tun0 vpn all; air0 all", true},
		"the routing domain of all":     {of("tun0", 50, "~."), viaAir, "tun0 vpn all; air0 all", true},
		"the default route":             {of("tun0", 50, "acme.corp"), viaTunnel + viaAir, "tun0 vpn all; air0", true},
		"the default route, but second": {of("tun0", 200), viaTunnel + viaAir, "air0 all; tun0 vpn", true},
		"a split one, with resolved":    {of("tun0", 50, "acme.corp"), viaAir, "tun0 vpn only; air0 all", true},
		"a split one, in resolv.conf":   {of("tun0", 50, "acme.corp"), viaAir, "tun0 vpn; air0 all", false},
		"IPsec, listed on the Wi-Fi":    {ipsec, viaAir, "vpn only; air0 all", true},
	} {
		t.Run(name, func(t *testing.T) {
			s := systemWith(t, map[string]string{"/proc/net/route": c.routes})
			if c.resolved {
				put(s, resolvedUplink, "")
			}
			want(t, claimed(s.networkManagerLinks([]entry{of("air0", 100, "lan"), c.vpn})), c.want)
		})
	}
}

func TestOurOwnSettingInResolvedIsNoClaim(t *testing.T) {
	names := []string{"", "tun0", "virbr0"}
	links := resolvedLinks(nil, []resolvedDomain{{0, ".", true}, {1, ".", true}, {2, "virt", true}},
		func(index int32) Link { return Link{Interface: names[index], RoutingOnly: index > 0} })
	want(t, claimed(links), "virbr0 only; tun0 all; ")
}

func TestWhichNamesResolvconfGivesALink(t *testing.T) {
	s := systemWith(t, map[string]string{
		"/run/resolvconf/interfaces/virbr0.dns":     "nameserver 10.0.0.1\nsearch ~virt",
		"/run/resolvconf/interfaces/wg0":            "nameserver 10.0.0.2",
		"/run/resolvconf/exclusive/0000001 wg0":     "",
		"/run/resolvconf/interfaces/wlan0.dhclient": "nameserver 10.0.0.3\nsearch lan ~corp",
	})
	want(t, claimed(s.Links()), "wg0 vpn all; virbr0 only; wlan0")
}

func TestALinkKeepsHundredsOfDomains(t *testing.T) {
	var link Link
	for i := range 2 * MaxDomains {
		link.addDomains(fmt.Sprint("d", i, ".corp"))
	}
	want(t, fmt.Sprint(len(link.Domains), len(link.Search)), fmt.Sprint(MaxDomains, maxPerLink))
}

func TestWhatResolvedAnsweredByItselfIsNamed(t *testing.T) {
	losses := func(hosts string) string {
		return fmt.Sprint(systemWith(t, map[string]string{resolvedUplink: "", nsswitchConf: hosts}).Losses())
	}
	if all := losses("# mdns\nhosts: files dns"); !strings.Contains(all, ".local") || !strings.Contains(all, "_gateway") {
		t.Errorf("got %s", all)
	}
	want(t, losses("hosts: files mdns4_minimal myhostname dns"), "[]")
	want(t, fmt.Sprint(systemWith(t, nil).Losses()), "[]")
}

func TestAProgramThatInsistsIsLeftResolvConf(t *testing.T) {
	const theirs = "nameserver 100.100.100.100\n"
	s := systemWith(t, map[string]string{ResolvConf: "nameserver 10.0.0.1"})
	f := follower{system: s, log: slog.New(slog.DiscardHandler)}
	_ = f.catchUp()
	ours, rounds := s.read(ResolvConf), 0
	for ; s.read(ResolvConf) != theirs && rounds < 10; rounds++ {
		put(s, ResolvConf, theirs)
		_ = f.catchUp()
		_ = f.catchUp()
	}
	want(t, fmt.Sprint(rounds), fmt.Sprint(maxRounds))
	put(s, ResolvConf, ours)
	_ = f.catchUp()
	want(t, describe(s.Links()), "[10.0.0.1] [] []")
}

func TestWatchingWakesForAFileInAFolderThatIsNew(t *testing.T) {
	s := systemWith(t, nil)
	ctx, stop := context.WithTimeout(t.Context(), 10*time.Second) // far less than the poll takes
	defer stop()
	looks := 0
	s.Watch(ctx, func() {}, func() {
		looks++
		if s.Links() != nil {
			stop()
		} else if looks == 2 { // by when the kernel's sources have had their first word
			put(s, leases+"/air0.4", "nameserver 10.0.0.1")
			put(s, dhclientHooks+"/x", "")
		}
	})
	if ctx.Err() != context.Canceled {
		t.Error("it slept on")
	}
}

// These follow the layout of the tools' output, with addresses and names of our own.
const (
	splitVPNOnMac = `DNS configuration

resolver #1
  search domain[0] : acme.corp
  nameserver[0] : 10.9.0.1
  if_index : 28 (utun6)
  flags    : Supplemental, Request A records
  reach    : 0x00000002 (Reachable)
  order    : 101201

resolver #2
  nameserver[0] : 127.0.0.1
  nameserver[1] : fe80::1%en0
  flags    : Request A records, Request AAAA records

resolver #3
  domain   : local
  options  : mdns

resolver #4
  domain   : test
  nameserver[0] : 10.0.0.2

resolver #5
  domain   : consul
  nameserver[0] : 127.0.0.1
  port     : 8600

DNS configuration (for scoped queries)

resolver #1
  nameserver[0] : 10.9.0.1
  if_index : 28 (utun6)
  flags    : Scoped, Request A records
`
	fullVPNOnMac = `DNS configuration

resolver #1
  search domain[0] : acme.corp
  nameserver[0] : 10.9.0.1
  if_index : 21 (utun3)
  flags    : Request A records
`
	macLeases = `op = BOOTREPLY
server_identifier (ip): 192.168.1.9
domain_name_server (ip_mult): {192.168.1.1, 192.168.1.2}
domain_name (string): home
DHCPv6 REPLY (7) Transaction ID 0x1 Length 76
Options[2] = {
  DNS_SERVERS (23) Length 32: 2001:db8::1, 2001:db8::2
}
RA Received 01/02/2027 10:00:00 from fe80::9, length 80, hop limit 64, lifetime 1800s
	prefix info option (3), length 32 (4):  2001:db8::/64, flags [ onlink auto ], valid time 86400s
	rdnss option (25), length 24 (3):  lifetime 1800s, addr: fe80::1
`
)

func TestWhatMacOSSays(t *testing.T) {
	s := systemWith(t, nil)
	split := s.parseScutil(splitVPNOnMac)
	want(t, describe(split), "utun6 [10.9.0.1] [acme.corp] [acme.corp]; [127.0.0.1 fe80::1%en0] [] []; [10.0.0.2] [test] []")
	want(t, claimed(split), "utun6 vpn only; all; only")
	want(t, claimed(s.parseScutil(fullVPNOnMac)), "utun3 vpn all")
	want(t, describe([]Link{parseLeases("en0", macLeases)}),
		"en0 [192.168.1.1 192.168.1.2 2001:db8::1 2001:db8::2 fe80::1%en0] [home] [home]")
}

func TestWhatWindowsSays(t *testing.T) {
	wifi := adapter{name: "Wi-Fi", kind: 71, metric: 35, servers: []string{"10.0.0.1", "2001:db8::1"}, suffixes: []string{"lan"}}
	idle := adapter{name: "vEthernet (WSL)", kind: 6, metric: 15, servers: []string{"fec0:0:0:ffff::1"}}
	want(t, describe(adapterLinks([]adapter{wifi, idle})), "Wi-Fi [10.0.0.1 2001:db8::1] [lan] [lan]")
	for expected, vpn := range map[string]adapter{
		"work vpn all; Wi-Fi":        {kind: 6, metric: 1, description: "Cisco AnyConnect Virtual Miniport Adapter"},
		"Wi-Fi all; work vpn":        {kind: kindVirtual, metric: 100},
		"work vpn modem? all; Wi-Fi": {kind: kindPPP, metric: 25},
	} {
		vpn.name = "work"
		vpn.servers = []string{"10.9.0.1"}
		want(t, claimed(adapterLinks([]adapter{wifi, idle, vpn})), expected)
	}
}

func TestTheWiFisResolverDoesNotBecomeAVPNsByFollowingItInResolvConf(t *testing.T) {
	interfaceToward := func(addr netip.Addr) string {
		if netip.MustParsePrefix("10.0.0.0/8").Contains(addr) {
			return "tun0"
		}
		return "air0"
	}
	written := parseResolvConf("nameserver 10.0.0.53\nnameserver 192.168.1.1\n")
	link := System{Root: t.TempDir()}.placed(written, interfaceToward)
	if got := fmt.Sprint(link.Interface, link.Servers); got != "tun0[10.0.0.53]" {
		t.Errorf("got %s", got)
	}
}
