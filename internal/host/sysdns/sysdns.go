// Package sysdns knows how a system configures DNS: it reads which resolvers and
// domains each network has handed out, and on Linux points programs at Rootward and back.
//
// Linux has several programs that each want to write /etc/resolv.conf, and a machine
// may run any few of them. Each is one small type here, a manager. Taking over is the
// same for all: resolv.conf becomes a file of ours that names Rootward alone, and each
// manager is told to keep what it learns to itself, where we read it. Follow keeps that so.
package sysdns

import (
	"encoding/json"
	"net/netip"
	"os"
	"slices"

	"github.com/rootward/rootward/internal/files"
)

const (
	maxFileSize = 1 << 20

	// runDir holds what lasts until the next boot.
	runDir = "/run/rootward"
	// publishedLinks is where Follow leaves the links for the daemon, which may not ask for them itself.
	publishedLinks = runDir + "/links.json"

	// Notice heads each file that the installer writes.
	Notice = "# Written by \"rootward service install\"; \"rootward service uninstall\" undoes it.\n"
)

// System is a machine's settings.
type System struct {
	// Root, if set, is a folder that stands for /. Only its files are read.
	Root string
}

// manager is one way in which a Linux system configures DNS.
type manager interface {
	// detect reports whether it is on this system.
	detect(System) bool
	// takeOver keeps it from sending programs' questions anywhere but to Rootward.
	takeOver(System, Changes)
	// links returns what it knows of each network now, the one that counts most first.
	links(System) []Link
	// giveBack has it take charge again, once takeOver's changes have been undone.
	giveBack(System, Changes)
}

// Changes collects what is to be done to a system. Whoever does it must be able to undo the files.
type Changes interface {
	Write(path, content string)
	// Replace changes one piece of a file that is not ours. If old is empty, it appends.
	Replace(path, old, replacement string)
	// Try runs a command that may fail, as when its service is not running.
	Try(command ...string)
}

// managers returns those on this system. Where two know the same interface, the first is right.
func (s System) managers() []manager {
	all := []manager{networkManager{}, resolved{}, resolvconf{}, dhclient{}, plainFile{}}
	if s.keptText() != "" { // it would be resolv.conf, and so have the last word, if we were not there
		all = []manager{plainFile{}, networkManager{}, resolved{}, resolvconf{}, dhclient{}}
	}
	return slices.DeleteFunc(all, func(m manager) bool { return !m.detect(s) })
}

// Prepare lists the changes that must come before Rootward starts. Programs still ask whom they did.
func (s System) Prepare(c Changes) {
	for _, m := range s.managers() {
		m.takeOver(s, c)
	}
}

// PointAtRootward lists the change that makes programs ask Rootward.
func (s System) PointAtRootward(c Changes) { c.Write(ResolvConf, s.ourResolvConf(s.liveLinks())) }

// GiveBack lists what must follow the undoing of those changes, for DNS to suit the network that the machine is on now.
func (s System) GiveBack(c Changes) {
	// Those that write the file themselves come last, and so have the last word.
	for _, m := range []manager{plainFile{}, dhclient{}, resolvconf{}, resolved{}, networkManager{}} {
		if m.detect(s) {
			m.giveBack(s, c)
		}
	}
	if s.exists("/etc/selinux/config") { // a link that has been put back has its folder's label
		c.Try("restorecon", "-i", ResolvConf, nsswitchConf)
	}
}

// RemoveTraces removes what has been written since the install, by Follow and by dhclient's hook.
func (s System) RemoveTraces() {
	_ = os.RemoveAll(s.Root + runDir)
	_ = os.RemoveAll(s.Root + runDir + "-key") // the folder of rootward-key.socket
	_ = os.Remove(s.Root + keptResolvConf)
}

// Links returns each network that has resolvers, the one that counts most first.
// Rootward's own address may be among them.
func (s System) Links() []Link {
	var links []Link
	if err := json.Unmarshal([]byte(s.read(publishedLinks)), &links); err != nil {
		links = s.liveLinks()
	}
	for i := range links {
		links[i].Servers = slices.DeleteFunc(links[i].Servers, isResolvedStub) // it would send our queries back to us
		links[i] = s.placed(links[i], s.interfaceToward)
	}
	return slices.DeleteFunc(links, func(l Link) bool { return len(l.Servers) == 0 })
}

// placed finds the VPN whose script has written resolv.conf. That file names no interface, and gave it every name.
// Resolvers there that the VPN does not lead to are the outer network's, and get none of its standing.
func (s System) placed(link Link, interfaceToward func(netip.Addr) string) Link {
	if link.Interface != "" || len(link.Servers) == 0 || !link.Servers[0].IsPrivate() {
		return link
	}
	if way := s.linkOn(interfaceToward(link.Servers[0])); way.VPN && !way.MayBeModem {
		link.Interface = way.Interface
		link.VPN = true
		link.AllNames = link.AllNames || (!link.RoutingOnly && slices.Equal(link.Servers, s.fileServers()))
		isOutside := func(addr netip.Addr) bool { return interfaceToward(addr) != way.Interface }
		link.Servers = slices.DeleteFunc(link.Servers, isOutside)
	}
	return link
}

func (s System) fileServers() []netip.Addr { return plainFile{}.links(s)[0].Servers }

func (s System) liveLinks() (all []Link) {
	if s.Root == "" {
		all = platformLinks()
	}
	for _, m := range s.managers() {
		known := len(all)
		for _, link := range m.links(s) {
			sameInterface := func(l Link) bool { return l.Interface == link.Interface }
			if link.Interface == "" || !slices.ContainsFunc(all[:known], sameInterface) {
				all = append(all, link)
			}
		}
	}
	vpns := slices.DeleteFunc(slices.Clone(all), func(l Link) bool { return !l.VPN })
	return append(vpns, slices.DeleteFunc(all, func(l Link) bool { return l.VPN })...)
}

// InUse returns the resolvers that the system's settings name for programs, the first first.
func (s System) InUse() []netip.Addr {
	if s.Root == "" {
		isSplit := func(l Link) bool { return l.RoutingOnly }
		if links := slices.DeleteFunc(platformLinks(), isSplit); len(links) > 0 {
			return links[0].Servers
		}
	}
	servers := parseResolvConf(s.read(ResolvConf)).Servers
	if len(servers) > 0 && isResolvedStub(servers[0]) {
		return parseResolvConf(s.read(resolvedUplink)).Servers
	}
	return servers
}

// read returns nothing for a file that cannot be read: most of these do not exist on any one machine.
func (s System) read(path string) string {
	text, _ := files.ReadText(s.Root+path, maxFileSize)
	return string(text)
}

// readAsIs is for a copy of a file that read has accepted.
func (s System) readAsIs(path string) string {
	if s.read(path) == "" {
		return ""
	}
	raw, _ := os.ReadFile(s.Root + path)
	return string(raw)
}

func (s System) exists(path string) bool {
	_, err := os.Lstat(s.Root + path)
	return err == nil
}
