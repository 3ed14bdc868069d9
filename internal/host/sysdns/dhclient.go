package sysdns

import (
	_ "embed"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	dhclientHooks = "/etc/dhcp/dhclient-enter-hooks.d"
	// leases has a file like resolv.conf for each interface and family, which is empty once the lease has ended.
	leases = runDir + "/leases"
)

//go:embed dhclient-hook.sh
var dhclientHook string

// dhclient is ISC's DHCP client, whose script writes resolv.conf at each lease.
type dhclient struct{}

func (dhclient) detect(s System) bool { return s.exists(dhclientHooks) }

// takeOver puts our hook first, so that those of resolvconf and resolved still prevail where they are in use.
func (dhclient) takeOver(_ System, c Changes) {
	c.Write(dhclientHooks+"/00-rootward", Notice+dhclientHook)
}

func (dhclient) links(s System) []Link { return s.linksInFiles(leases) }

func (d dhclient) giveBack(s System, c Changes) {
	if links := d.links(s); links != nil && s.keptText() == "" && isOurs(s.read(ResolvConf)) {
		c.Write(ResolvConf, resolvConfFor(links...))
	}
}

// lastLease returns when dhclient last had news, or zero.
func (s System) lastLease() (last time.Time) {
	entries, _ := os.ReadDir(s.Root + leases)
	for _, entry := range entries {
		if info, err := entry.Info(); err == nil && info.ModTime().After(last) {
			last = info.ModTime()
		}
	}
	return last
}

func (s System) linkOfFile(name string) Link {
	if after, ok := strings.CutPrefix(name, "tun."); ok && IsUp(after) { // as wg-quick names it
		return Link{Interface: after, VPN: true}
	}
	return s.linkOn(strings.TrimSuffix(name, filepath.Ext(name)))
}

// linksInFiles reads a folder of files like resolv.conf, each named for its interface, a dot and its source.
func (s System) linksInFiles(folder string) (links []Link) {
	entries, _ := os.ReadDir(s.Root + folder)
	for _, entry := range entries {
		link := s.linkOfFile(entry.Name())
		link.addResolvConf(s.read(folder + "/" + entry.Name()))
		if link.Servers == nil && link.Domains == nil {
			continue
		}
		link.AllNames = link.AllNames || s.isExclusive(entry.Name())
		link.RoutingOnly = link.hasOnlyRoutingDomains()
		links = append(links, link)
	}
	return links
}
