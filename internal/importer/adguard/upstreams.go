package adguard

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/internal/importer/tree"
	"github.com/rootward/rootward/specialuse"
	"github.com/rootward/rootward/wire"
)

// forwarding reads lines of the form [/DOMAIN/DOMAIN/]SERVER SERVER, in which the domains are optional.
type forwarding struct {
	draft *draft.Draft
	// defaults is the zones for a line without domains.
	defaults []wire.Name
	// usual is the zones whose server was given as #: the same as for any other.
	usual []wire.Name
}

func (im *importer) upstreams() {
	f := forwarding{draft: im.draft, defaults: []wire.Name{wire.Root}}
	listed, file := im.dns.Get("upstream_dns"), im.dns.Get("upstream_dns_file")
	if file.Text("") != "" && f.addFile(file) {
		listed.Ignore()
	} else {
		listed.Each(f.addLine)
	}
	f.addFallbacks(im.dns.Get("fallback_dns"))
	if im.draft.IsRouted(wire.Root) {
		im.draft.NoteSpecialUse()
	} else {
		im.draft.Note(listed.At,
			"no forwarder is left for other domains, so Rootward resolves them itself, from the root")
	}
	im.privateReverse()
	for _, route := range im.draft.Routes() { // AdGuard Home validates nothing itself, so private zones just worked
		route.Insecure = route.Zone != wire.Root && im.dns.Get("enable_dnssec").Bool(false)
	}
	for _, zone := range f.usual {
		im.draft.RouteLike(zone, wire.Root)
	}
}

func (im *importer) privateReverse() {
	servers := im.dns.Get("local_ptr_upstreams")
	if !im.dns.Get("use_private_ptr_resolvers").Bool(true) {
		servers.Ignore()
		return
	}
	if len(servers.Items()) == 0 { // the system's resolvers were asked
		im.draft.SetBool("network.local_names", true)
		return
	}
	f := forwarding{draft: im.draft}
	for _, zone := range specialuse.PrivateReverseZones() {
		isCarriers := strings.HasSuffix(zone, ".100.in-addr.arpa")
		if !isCarriers && !im.draft.IsRouted(wire.MustName(zone)) {
			f.defaults = append(f.defaults, wire.MustName(zone))
		}
	}
	servers.Each(f.addLine)
}

// addFallbacks puts the servers of a second rank after the others of their zones.
func (f *forwarding) addFallbacks(key *tree.Node) {
	before := map[wire.Name]int{}
	for _, route := range f.draft.Routes() {
		before[route.Zone] = len(route.Servers)
	}
	key.Each(f.addLine)
	for _, route := range f.draft.Routes() {
		if len(route.Servers) == before[route.Zone] {
			continue
		}
		route.InOrder = true
		if before[route.Zone] != 1 {
			f.draft.Note(key.At, "all servers for %s are now asked in the order written", draft.Text(route.Zone))
		}
	}
}

// addFile reports whether it could read the file.
func (f *forwarding) addFile(key *tree.Node) bool {
	path, text, err := f.draft.ReadFile(key.At, key.Text(""))
	if err != nil {
		key.LeaveOut(fmt.Errorf("%w; upstream_dns is used", err))
		return false
	}
	f.draft.Note(key.At, "the file's servers are copied; Rootward does not follow changes to it")
	at := draft.Setting{File: path}
	for line := range strings.Lines(text) {
		at.Line++
		f.draft.LeaveOut(at, f.addLine(at, strings.TrimSpace(line)))
	}
	return true
}

func (f *forwarding) addLine(at draft.Setting, line string) error {
	if line == "" || line[0] == '#' {
		return nil
	}
	zones := f.defaults
	if rest, hasDomains := strings.CutPrefix(line, "[/"); hasDomains {
		domains, servers, closed := strings.Cut(rest, "/]")
		if !closed {
			return errors.New("want /] after the domains")
		}
		zones, line = f.parseDomains(at, domains), servers
	}
	for server := range strings.FieldsSeq(line) {
		switch {
		case server[0] == '#':
			if strings.TrimSpace(line) == "#" {
				f.usual = append(f.usual, zones...)
			}
			return nil
		case strings.HasPrefix(server, "sdns://"):
			f.draft.LeaveOut(at,
				errors.New("Rootward reads no DNS stamps; give the server's https:// or tls:// address"))
		default:
			for _, zone := range zones {
				f.draft.LeaveOut(at, f.draft.AddForwarder(at, zone, server))
			}
		}
	}
	return nil
}

func (f *forwarding) parseDomains(at draft.Setting, domains string) (zones []wire.Name) {
	for text := range strings.SplitSeq(domains, "/") {
		zone, err := draft.ParseName(strings.TrimPrefix(text, "*."))
		switch {
		case text == "":
			f.draft.LeaveOut(at, errors.New("Rootward cannot treat the names that have no dot as a domain"))
			continue
		case err != nil:
			f.draft.LeaveOut(at, err)
			continue
		case strings.HasPrefix(text, "*."):
			f.draft.Note(at, "%s itself goes to these servers too", draft.Text(zone))
		}
		zones = append(zones, zone)
	}
	return zones
}
