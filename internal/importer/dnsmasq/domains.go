package dnsmasq

// The options server, local, rev-server and address say where each domain's answers come from.

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/wire"
)

// usualServers is the target that means "as for any other domain".
const usualServers = "#"

// domains takes the options from the weakest to the strongest: for one domain an address beats a server,
// and a server beats none.
func (c *Config) domains(ttl uint32) {
	var served, addressed []claim
	collect := func(parse func(Option) ([]claim, error), into *[]claim) func(Option) error {
		return func(o Option) error {
			claims, err := parse(o)
			for _, one := range claims {
				if one.target == "" {
					c.keepInside(one)
				} else {
					*into = append(*into, one)
				}
			}
			return err
		}
	}
	c.each("local", collect(parseClaims, &served))
	c.each("server", collect(parseClaims, &served))
	c.each("rev-server", collect(parseReverse, &served))
	c.each("address", collect(parseClaims, &addressed))

	for _, one := range served {
		if one.target != usualServers {
			c.draft.LeaveOut(one.at, c.forward(one))
		}
	}
	c.systemServers()
	if _, inOrder := c.last("strict-order"); inOrder {
		for _, route := range c.draft.Routes() {
			route.InOrder = true
		}
	}
	for _, one := range served {
		if one.target == usualServers {
			c.forwardAsUsual(one)
		}
	}
	c.redirect(addressed, ttl)
	c.restOfTheWorld()
}

// claim is one domain of an option, and the server or address for it.
type claim struct {
	at     draft.Setting
	domain wire.Name
	target string
	// isDefault says that the option named no domain.
	isDefault bool
}

// parseClaims reads /DOMAIN/DOMAIN/TARGET, or a target alone. It returns the good domains even if one is bad.
func parseClaims(o Option) (claims []claim, err error) {
	switch {
	case o.Value == "":
		return nil, errors.New("it has no value")
	case o.Value[0] != '/' && o.Name == "address":
		return nil, errors.New("want /DOMAIN/ADDRESS")
	case o.Value[0] != '/':
		return []claim{{at: o.At, domain: wire.Root, target: o.Value, isDefault: true}}, nil
	}
	parts := strings.Split(o.Value[1:], "/")
	if len(parts) < 2 {
		return nil, errors.New("a slash must follow the domain")
	}
	target := strings.TrimSpace(parts[len(parts)-1])
	for _, text := range parts[:len(parts)-1] {
		domain, bad := parseDomain(strings.TrimSpace(text))
		if bad != nil {
			err = bad
			continue
		}
		claims = append(claims, claim{at: o.At, domain: domain, target: target})
	}
	return claims, err
}

func parseDomain(text string) (wire.Name, error) {
	switch {
	case text == "#" || text == "*":
		return wire.Root, nil
	case text == "":
		return "", errors.New("Rootward cannot treat the names that have no dot as a domain")
	case strings.Trim(text, ".") == "":
		return wire.Root, nil
	case strings.Contains(strings.TrimPrefix(text, "*."), "*"):
		return "", fmt.Errorf("%.80q matches part of a label, and Rootward's domains are whole labels", text)
	}
	return draft.ParseName(strings.TrimLeft(text, "."))
}

// parseReverse reads PREFIX,SERVER.
func parseReverse(o Option) (claims []claim, err error) {
	prefix, err := draft.ParsePrefix(o.field(0))
	if err != nil {
		return nil, err
	}
	for _, zone := range draft.ReverseZones(prefix) {
		claims = append(claims, claim{at: o.At, domain: zone, target: o.field(1)})
	}
	return claims, nil
}

func (c *Config) keepInside(one claim) {
	treatment := draft.Absent
	if c.privateDomains[one.domain] {
		treatment = draft.Private
	}
	c.draft.Names.SetDomain(draft.Domain{At: one.at, Name: one.domain, Treatment: treatment})
}

// forward reads a target of the form HOST#PORT@SOURCE.
func (c *Config) forward(one claim) error {
	target, source, hasSource := strings.Cut(one.target, "@")
	host, port, hasPort := strings.Cut(target, "#")
	if hasSource {
		c.draft.Note(one.at,
			"queries to %.60s no longer leave from %.60s; resolver.outgoing sets that for all", host, source)
	}
	if _, err := netip.ParseAddr(host); err != nil && !strings.Contains(host, " ") {
		c.draft.Note(one.at, "Rootward looks up %.80s in the DNS, not through the system; an address is safer", host)
	}
	if hasPort {
		host = net.JoinHostPort(host, port)
	}
	zone := one.domain
	if zone.FirstLabel() == "*" {
		zone = zone.Parent()
		if c.draft.IsRouted(zone) && !c.widened[zone] {
			return errors.New("Rootward cannot send a name to other servers than the names below it")
		}
		c.widened[zone] = true
		c.draft.Note(one.at, "%s itself goes to this server too", draft.Text(zone))
	}
	if err := c.draft.AddForwarder(one.at, zone, host); err != nil {
		return err
	}
	if zone != wire.Root {
		c.privateServers[zone] = true
		c.draft.Names.SetDomain(draft.Domain{At: one.at, Name: zone, Treatment: draft.Resolved})
	}
	return nil
}

// forwardAsUsual makes an exception. It needs a route of its own only to get out of another, or of a local domain.
func (c *Config) forwardAsUsual(one claim) {
	names := c.draft.Names
	above := names.Enclosing(one.domain.Parent())
	names.SetDomain(draft.Domain{At: one.at, Name: one.domain, Treatment: draft.Resolved})
	route := c.draft.RouteAbove(one.domain)
	inRoute := route != nil && route.Zone != wire.Root
	inLocalDomain := above != nil && above.Treatment != draft.Resolved
	needsRoute := inRoute || inLocalDomain
	if one.domain.FirstLabel() == "*" || !needsRoute {
		return
	}
	if !c.draft.RouteLike(one.domain, wire.Root) {
		c.draft.Note(one.at, "there are no usual servers for this domain to go to")
	}
	delete(c.privateServers, one.domain)
}

func (c *Config) redirect(claims []claim, ttl uint32) {
	isNoted := false
	for _, one := range claims {
		records := draft.NullRecords(one.at, one.domain, ttl)
		if one.target != "#" {
			addr, err := netip.ParseAddr(one.target)
			if err != nil {
				c.draft.LeaveOut(one.at, fmt.Errorf("%.60q is not an address", one.target))
				continue
			}
			records = []draft.Record{draft.AddressRecord(one.at, one.domain, ttl, addr)}
		}
		known := c.draft.Names.Domain(one.domain)
		if known == nil && !isNoted {
			isNoted = true
			c.draft.Note(one.at, "here and in later lines, %s", otherTypesOf(records))
		}
		if known != nil {
			records = append(known.Records, records...)
		}
		domain := draft.Domain{At: one.at, Name: one.domain, Treatment: draft.Redirected, Records: records}
		if known != nil { // as when local= names it too
			domain.IsPrivate = known.IsPrivate || known.Treatment == draft.Absent || known.Treatment == draft.Private
		}
		c.draft.Names.SetDomain(domain)
	}
}

// otherTypesOf says what becomes of the public records of a domain that is given these addresses.
func otherTypesOf(records []draft.Record) string {
	if draft.LeadsNowhere(records) {
		return "a blocked name's other types of record are not forwarded, as before dnsmasq 2.86"
	}
	return draft.AddressesCountAsOne
}

// systemServers adds those of resolv.conf, which dnsmasq uses beside any others.
func (c *Config) systemServers() {
	files := c.take("resolv-file")
	if _, ignored := c.last("no-resolv"); ignored {
		return
	}
	if len(files) == 0 {
		files = []Option{{At: c.main, Value: "/etc/resolv.conf"}}
	}
	for _, o := range files {
		if o.Value == "/etc/resolv.conf" || !c.copyServers(o) {
			c.draft.LeaveOut(o.At, c.draft.AddForwarder(o.At, wire.Root, draft.System))
		}
	}
}

// copyServers reports whether it could read the file.
func (c *Config) copyServers(o Option) bool {
	_, text, err := c.draft.ReadFile(o.At, o.Value)
	if err != nil {
		c.draft.LeaveOut(o.At, fmt.Errorf("%w; the system's resolvers are used", err))
		return false
	}
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); len(words) > 1 && words[0] == "nameserver" {
			c.draft.LeaveOut(o.At, c.draft.AddForwarder(o.At, wire.Root, words[1]))
		}
	}
	c.draft.Note(o.At, "the file's servers are copied; Rootward does not follow changes to it")
	return true
}

// restOfTheWorld sees to the names that no option is about.
func (c *Config) restOfTheWorld() {
	root, hasServers := c.draft.Names.Domain(wire.Root), c.draft.IsRouted(wire.Root)
	if hasServers && root != nil && root.Treatment == draft.Absent {
		root.Treatment = draft.Resolved
		c.draft.LeaveOut(root.At, errors.New("dnsmasq 2.90 asks its usual servers all the same"))
	}
	if !hasServers && root == nil {
		c.draft.Names.SetDomain(draft.Domain{At: c.main, Name: wire.Root, Treatment: draft.Refused})
		c.draft.Note(c.main, "it names no server for other domains, so they are refused. "+
			"To have Rootward resolve them itself, remove the rule that starts with * from block.rules")
	}
	if _, keepsPrivateAddresses := c.last("bogus-priv"); keepsPrivateAddresses {
		c.draft.NoteSpecialUse()
	} else {
		c.draft.SetBool("local.special_use", false)
	}
}
