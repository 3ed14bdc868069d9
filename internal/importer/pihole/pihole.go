// Package pihole reads the pihole.toml of Pi-hole 6.
//
// Pi-hole is dnsmasq with block lists, and writes a dnsmasq.conf from these settings. So does this package, in effect.
// A key that is missing has Pi-hole's default.
package pihole

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/importer/dnsmasq"
	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/internal/importer/tree"
)

type importer struct {
	draft   *draft.Draft
	root    *tree.Node
	options []dnsmasq.Option
}

// Import reads the file, and the hosts files and gravity.db beside it, into d.
func Import(d *draft.Draft, file, text string) error {
	root, err := tree.ParseTOML(d, file, text)
	if err != nil {
		return err
	}
	if !root.Get("dns").IsTable() {
		return root.At.Errorf("it has no [dns] table, as pihole.toml has")
	}
	im := importer{draft: d, root: root}
	im.listeners()
	im.upstreams()
	im.localNames()
	im.limits()
	im.history()
	if dhcp := root.Get("dhcp"); !dhcp.Get("active").Bool(false) {
		dhcp.Ignore()
	}
	hosts := im.hosts()
	config, err := im.dnsmasqConfig()
	if err != nil {
		return err
	}
	if err := config.Import(hosts); err != nil {
		return err
	}
	im.blocking() // last, since each view starts from all the local names
	root.LeaveOutRest(reasons())
	return nil
}

func (im *importer) add(at draft.Setting, name, value string) {
	im.options = append(im.options, dnsmasq.NewOption(at, name, value))
}

// addIf adds an option without a value if a key is true, and reports whether it is.
func (im *importer) addIf(key *tree.Node, otherwise bool, name string) bool {
	isOn := key.Bool(otherwise)
	if isOn {
		im.add(key.At, name, "")
	}
	return isOn
}

// addEach adds an option for each value of a key.
func (im *importer) addEach(key, name string) {
	im.root.Get(key).Each(func(at draft.Setting, text string) error {
		im.add(at, name, text)
		return nil
	})
}

// dnsmasqConfig returns the options so far, and then the owner's own lines for dnsmasq.
func (im *importer) dnsmasqConfig() (*dnsmasq.Config, error) {
	config := dnsmasq.NewConfig(im.draft, im.root.At.File)
	if folder := im.root.Get("misc.etc_dnsmasq_d"); folder.Bool(false) {
		im.add(folder.At, "conf-dir", "/etc/dnsmasq.d")
	}
	for _, o := range im.options {
		if err := config.Add(o); err != nil {
			return nil, err
		}
	}
	for _, line := range im.root.Get("misc.dnsmasq_lines").Items() {
		if err := config.AddLine(line.At, line.Text("")); err != nil {
			return nil, err
		}
	}
	return config, nil
}

func (im *importer) listeners() {
	im.addEach("dns.port", "port")
	mode, name := im.root.Get("dns.listeningMode"), im.root.Get("dns.interface").Text("")
	switch text := strings.ToUpper(mode.Text("LOCAL")); text {
	case "LOCAL":
		im.add(mode.At, "local-service", "")
	case "ALL":
		im.add(mode.At, "except-interface", "nonexisting")
	case "SINGLE", "BIND":
		if name == "" {
			name = "eth0"
			im.draft.Note(mode.At, "dns.interface is empty, so eth0 is taken")
		}
		im.add(mode.At, "interface", name)
	case "NONE":
	default:
		im.add(mode.At, "local-service", "host")
		im.draft.Incomplete(mode.At, fmt.Errorf("%.60q is not a listening mode", text))
	}
}

func (im *importer) upstreams() {
	im.add(im.root.At, "no-resolv", "")
	im.addEach("dns.upstreams", "server")
	im.addIf(im.root.Get("dns.bogusPriv"), true, "bogus-priv")
	im.addIf(im.root.Get("dns.dnssec"), false, "dnssec")
	im.root.Get("dns.revServers").Each(im.reverseServer)
}

// reverseServer reads ENABLED,PREFIX,SERVER[,DOMAIN].
func (im *importer) reverseServer(at draft.Setting, text string) error {
	fields := strings.Split(strings.ReplaceAll(text, " ", ""), ",")
	switch {
	case len(fields) < 3:
		return errors.New("want true or false, a prefix, a server and perhaps a domain")
	case !strings.EqualFold(fields[0], "true"):
		return nil
	}
	im.add(at, "rev-server", fields[1]+","+fields[2])
	if len(fields) > 3 && fields[3] != "" {
		im.add(at, "server", "/"+fields[3]+"/"+fields[2])
	}
	if !im.root.Get("dns.domainNeeded").Bool(false) {
		im.draft.Note(at, "names without a dot went to this server too; now they go to the usual ones")
	}
	return nil
}

func (im *importer) localNames() {
	im.addEach("dns.hostRecord", "host-record")
	im.addEach("dns.cnameRecords", "cname")
	im.addIf(im.root.Get("dns.expandHosts"), false, "expand-hosts")
	isLocal := im.addIf(im.root.Get("dns.domainNeeded"), false, "domain-needed")
	domain := im.root.Get("dns.domain")
	if domain.IsTable() { // as later releases have it
		isLocal = domain.Get("local").Bool(true)
		domain = domain.Get("name")
	}
	name := domain.Text("lan")
	if name != "" {
		im.add(domain.At, "domain", name)
	}
	if name != "" && isLocal {
		im.add(domain.At, "local", "/"+name+"/")
	}
}

// hosts returns dns.hosts, and the lines of the files in which Pi-hole keeps such names.
func (im *importer) hosts() (lines []dnsmasq.HostLine) {
	im.root.Get("dns.hosts").Each(func(at draft.Setting, text string) error {
		lines = append(lines, dnsmasq.HostLine{At: at, Text: text})
		return nil
	})
	paths, _ := draft.FilesIn(filepath.Join(im.draft.Folder(), "hosts")) // there need be none
	for _, path := range append(paths, filepath.Join(im.draft.Folder(), "custom.list")) {
		if !exists(path) {
			continue
		}
		path, text, err := im.draft.ReadFile(im.root.At, path)
		im.draft.LeaveOut(im.root.At, err)
		lines = append(lines, dnsmasq.HostLines(path, text)...)
	}
	return lines
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func (im *importer) limits() {
	im.addEach("dns.cache.size", "cache-size")
	if seconds, given := im.root.Get("dns.cache.optimizer").Number(); given {
		im.draft.SetBool("resolver.serve_stale", seconds >= 0)
		if seconds >= 0 {
			im.draft.SetStaleAge(uint64(seconds))
			im.draft.SetStaleAfter(0)
		}
	}
	limit := im.root.Get("dns.rateLimit")
	count, hasCount := limit.Get("count").Number()
	seconds, hasInterval := limit.Get("interval").Number()
	switch {
	case !hasCount || !hasInterval:
	case count <= 0 || seconds <= 0:
		im.draft.SetNumber("limits.client_rate", 0)
	default:
		im.draft.SetNumber("limits.client_rate", uint64(count))
		if seconds > 1 {
			im.draft.Note(limit.At, "Rootward counts by the second, so a client may now send %d queries in each", count)
		}
	}
}

// history keeps no more than Pi-hole did: Rootward cannot hide names or clients in its history.
func (im *importer) history() {
	days, _ := im.root.Get("database.maxDBdays").Number()
	privacy := im.root.Get("misc.privacylevel")
	if level, _ := privacy.Number(); level > 0 {
		im.draft.KeepNoQueries(privacy.At)
	} else if days > 0 {
		im.draft.KeepHistory(time.Duration(min(days, math.MaxInt16)) * 24 * time.Hour)
	}
}

// reasons says why the keys that no code asks for have no equivalent.
func reasons() []draft.Reason {
	return []draft.Reason{
		{Why: draft.WhyNoDHCP, Options: "dhcp"},
		{Why: draft.WhyDashboard, Options: "webserver"},
		{Why: draft.WhyLogging, Options: `debug files dns.querylogging dns.showdnssec dns.ignorelocalhost
			dns.analyzeonlyaandaaaa misc.extralogging`},
		{Why: draft.WhyProcess, Options: "misc.*"},
		{Why: draft.WhyBlockTTL, Options: "dns.blockttl"},
		{Why: draft.WhyTuning, Options: "dns.replywhenbusy dns.cache.*"},
		{Why: "Rootward neither serves nor sets the time", Options: "ntp"},
		{Why: "Rootward's history of queries has only the keys under history", Options: "database"},
		{Why: "Rootward names devices from its local records", Options: "resolver"},
		{Why: "Rootward has no name like pi.hole; give it one in local.records", Options: "dns.piholeptr dns.reply"},
		{Why: "Rootward always checks the aliases in an answer", Options: "dns.cnamedeepinspect"},
		{Why: "Rootward blocks a name that starts with _esni only if a rule covers it", Options: "dns.blockesni"},
		{Why: "Rootward believes a client's subnet only from those under proxies", Options: "dns.edns0ecs"},
		{Why: "a blocked answer always says which list blocked it", Options: "dns.blocking.edns"},
		{Why: "Rootward answers for resolver.arpa itself", Options: "dns.specialdomains.designatedresolver"},
		{Why: "every client gets all of a name's addresses, unless you give it a view", Options: "dns.localise"},
	}
}
