package sysdns

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"net/netip"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/godbus/dbus/v5"
)

const (
	resolvedName   = "org.freedesktop.resolve1"
	resolvedPath   = "/org/freedesktop/resolve1"
	resolvedFolder = "/run/systemd/resolve"
	resolvedUplink = resolvedFolder + "/resolv.conf"
	// keptResolved holds the servers that resolved was configured with for all links, which ours replace.
	keptResolved = "/etc/rootward/resolved.original"
	nsswitchConf = "/etc/nsswitch.conf"
)

// resolved is systemd-resolved. It sends a name to whichever link claims its domain, and any network can
// claim "com". So programs are taken around it, and it is left to collect what networkd and VPNs tell it.
type resolved struct{}

func isResolvedStub(addr netip.Addr) bool {
	return addr == netip.AddrFrom4([4]byte{127, 0, 0, 53}) || addr == netip.AddrFrom4([4]byte{127, 0, 0, 54})
}

func (resolved) detect(s System) bool {
	target, _ := os.Readlink(s.Root + ResolvConf)
	return s.exists(resolvedUplink) || strings.Contains(target, "systemd/")
}

func (r resolved) takeOver(s System, c Changes) {
	for _, link := range r.links(s) {
		if link.Interface == "" && link.Servers != nil {
			c.Write(keptResolved, resolvConfFor(link))
		}
	}
	// For the few programs that call resolved itself. We speak no TLS to it, and have validated already.
	const settings = "[Resolve]\nDNS=\nDNS=" + ownServer + "\nDomains=~.\nDNSOverTLS=no\nDNSSEC=no\nCache=no\n" +
		"DNSStubListener=no\n"
	c.Write("/etc/systemd/resolved.conf.d/zz-rootward.conf", Notice+settings)
	// For those that have the address of its stub built in.
	const stub = "[Socket]\nListenDatagram=127.0.0.53:53\nListenStream=127.0.0.53:53\n"
	c.Write("/etc/systemd/system/rootward.socket.d/resolved.conf", Notice+stub)
	if old, edited := withoutNSSResolve(s.read(nsswitchConf)); old != edited {
		c.Replace(nsswitchConf, old, edited)
	}
	r.restart(c)
}

func hostsLine(nsswitch string) string {
	return regexp.MustCompile(`(?m)^[ \t]*hosts:[^#\n]*`).FindString(nsswitch)
}

// Loss is names that programs found without Rootward and do not find with it.
type Loss struct{ Names, Cure string }

// Losses returns what resolved answers by itself, unless a module of the C library answers it too.
func (s System) Losses() (losses []Loss) {
	if !(resolved{}).detect(s) {
		return nil
	}
	hosts := hostsLine(s.read(nsswitchConf))
	if !strings.Contains(hosts, "mdns") {
		losses = append(losses, Loss{
			Names: "names under .local, if systemd-resolved found them by multicast (mDNS)",
			Cure:  "install libnss-mdns, which some systems call nss-mdns",
		})
	}
	if !strings.Contains(hosts, "myhostname") {
		losses = append(losses, Loss{Names: "_gateway and _outbound", Cure: "install libnss-myhostname"})
	}
	return losses
}

// withoutNSSResolve returns the hosts line of nsswitch.conf, and the same with DNS in place of resolved's own module.
func withoutNSSResolve(text string) (old, edited string) {
	old = hostsLine(text)
	module := regexp.MustCompile(`[ \t]resolve\b([ \t]*\[[^\]]*\])?`)
	if slices.Contains(strings.Fields(old), "dns") {
		return old, module.ReplaceAllString(old, "")
	}
	return old, module.ReplaceAllString(old, " dns")
}

func (r resolved) giveBack(_ System, c Changes) { r.restart(c) }

func (resolved) restart(c Changes) { c.Try("systemctl", "try-restart", "systemd-resolved.service") }

// The elements of resolved's properties DNS and Domains. Interface 0 stands for all.
type (
	resolvedServer struct {
		Interface, Family int32
		Address           []byte
	}
	resolvedDomain struct {
		Interface   int32
		Domain      string
		RoutingOnly bool
	}
)

func (resolved) links(s System) []Link {
	const name, path = resolvedName, resolvedPath
	var servers []resolvedServer
	var domains []resolvedDomain
	if !s.property(name, path, name+".Manager", "DNS", &servers) {
		return nil
	}
	if !s.property(name, path, name+".Manager", "Domains", &domains) {
		return nil
	}
	links := resolvedLinks(servers, domains, s.resolvedLink)
	if kept := parseResolvConf(s.read(keptResolved)); kept.Servers != nil {
		links = append(links, kept)
	}
	return links
}

// resolvedLink returns the link on an interface, as yet without resolvers and domains.
func (s System) resolvedLink(index int32) Link {
	i, err := net.InterfaceByIndex(int(index))
	if err != nil {
		return Link{}
	}
	link := s.linkOn(i.Name)
	path := dbus.ObjectPath(fmt.Sprintf("%s/link/_3%d", resolvedPath, index)) // _3 escapes the first digit
	var takesOtherNames bool
	if s.property(resolvedName, path, resolvedName+".Link", "DefaultRoute", &takesOtherNames) {
		link.RoutingOnly = !takesOtherNames
	}
	return link
}

// resolvedLinks puts the newest interface first, as a VPN's is newer than the one that it runs over.
func resolvedLinks(servers []resolvedServer, domains []resolvedDomain, linkOn func(index int32) Link) (links []Link) {
	byIndex := map[int32]*Link{}
	linkAt := func(index int32) *Link {
		if byIndex[index] == nil {
			byIndex[index] = new(linkOn(index))
		}
		return byIndex[index]
	}
	for _, server := range servers {
		if addr, ok := netip.AddrFromSlice(server.Address); ok && addr.String() != ownServer {
			linkAt(server.Interface).addServers(addr.String())
		}
	}
	for _, d := range domains {
		if d.RoutingOnly {
			d.Domain = "~" + d.Domain
		}
		linkAt(d.Interface).addDomains(d.Domain)
	}
	for _, index := range slices.SortedFunc(maps.Keys(byIndex), func(a, b int32) int { return cmp.Compare(b, a) }) {
		link := *byIndex[index]
		link.AllNames = link.AllNames && index != 0 // that is our own setting
		link.RoutingOnly = link.RoutingOnly && !link.AllNames
		links = append(links, link)
	}
	return links
}
