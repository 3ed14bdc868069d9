package sysdns

import (
	"os"
	"slices"
	"strings"
)

const (
	openresolvConfig = "/etc/resolvconf.conf"
	exclusiveMarks   = "/run/resolvconf/exclusive"
)

// resolvconf is the program of that name, Debian's or openresolv, to which DHCP and VPN clients hand their settings.
type resolvconf struct{}

func resolvconfFolders() []string {
	return []string{"/run/resolvconf/interface", "/run/resolvconf/interfaces", "/run/resolvconf/keys"}
}

func (resolvconf) detect(s System) bool {
	return s.exists(openresolvConfig) || slices.ContainsFunc(resolvconfFolders(), s.exists)
}

// takeOver has nothing to tell Debian's, which only writes the file that resolv.conf was a link to.
func (resolvconf) takeOver(s System, c Changes) {
	if s.exists(openresolvConfig) {
		c.Replace(openresolvConfig, "", "\n"+Notice+"resolv_conf=/run/resolvconf/resolv.conf\n")
	}
}

func (resolvconf) links(s System) (links []Link) {
	for _, folder := range resolvconfFolders() {
		links = append(links, s.linksInFiles(folder)...)
	}
	return links
}

// isExclusive reports whether openresolv has been told to use one file alone, as wg-quick tells it.
func (s System) isExclusive(name string) bool {
	marks, _ := os.ReadDir(s.Root + exclusiveMarks)
	return slices.ContainsFunc(marks, func(mark os.DirEntry) bool { return strings.HasSuffix(mark.Name(), " "+name) })
}

func (resolvconf) giveBack(_ System, c Changes) { c.Try("resolvconf", "-u") }
