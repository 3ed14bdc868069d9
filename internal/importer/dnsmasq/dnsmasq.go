// Package dnsmasq reads dnsmasq.conf, as dnsmasq(8) describes it for version 2.90.
package dnsmasq

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
)

// bytesPerName is generous: Rootward's cache also holds packed replies, signatures and what it knows of servers.
const bytesPerName = 1 << 10

// Import reads the file, and those that it includes, into d.
func Import(d *draft.Draft, file, text string) error {
	c := NewConfig(d, file)
	if err := c.read(file, text); err != nil {
		return err
	}
	if err := c.addServiceOptions(); err != nil {
		return err
	}
	return c.Import(nil)
}

// Import puts the options into the draft, as if the hosts files also had these lines.
func (c *Config) Import(hosts []HostLine) error {
	c.draft.StayPut()
	if err := c.listeners(); err != nil {
		return err
	}
	c.cache()
	c.filters()
	records := c.newRecords()
	records.addAll(hosts)
	c.domains(records.ttl)
	c.draft.Names.Transparent = []string{"."}
	records.noteOtherTypes()
	c.rebinding()
	c.validation()
	for name, uses := range c.byName {
		why, _ := draft.Why(reasons(), name)
		for _, o := range uses {
			c.draft.LeaveOut(o.At, errors.New(why))
		}
	}
	return nil
}

// number takes a whole number. Its setting has the line 0 if none was given.
func (c *Config) number(name string) (at draft.Setting, value uint64) {
	c.each(name, func(o Option) error {
		n, err := parseNumber(o.Value, 31)
		if err == nil {
			at = o.At
			value = n
		}
		return err
	})
	return at, value
}

func parseNumber(text string, bits int) (uint64, error) {
	n, err := strconv.ParseUint(text, 10, bits)
	if err != nil {
		return 0, fmt.Errorf("want a whole number up to %d, not %.60q", uint64(1)<<bits-1, text)
	}
	return n, nil
}

func (c *Config) cache() {
	if at, names := c.number("cache-size"); at.Line > 0 {
		c.draft.SetCacheSize(at, names*bytesPerName)
	}
	const longestMinimum = 3600 // as dnsmasq has it
	var least, most draft.TTLBound
	least.Setting, least.Seconds = c.number("min-cache-ttl")
	least.Seconds = min(least.Seconds, longestMinimum)
	for _, name := range []string{"max-cache-ttl", "max-ttl"} {
		at, seconds := c.number(name)
		isLowest := most.Seconds == 0 || seconds < most.Seconds
		if seconds > 0 && isLowest {
			most = draft.TTLBound{Setting: at, Seconds: seconds}
		}
	}
	c.draft.SetTTLs(least, most)
	if o, given := c.last("no-negcache"); given {
		c.draft.SetNegativeTTLs(draft.TTLBound{}, draft.TTLBound{Setting: o.At})
	}
	c.each("use-stale-cache", c.useStale)
	if at, limit := c.number("dns-forward-max"); at.Line > 0 {
		c.draft.SetNumber("limits.in_flight", min(max(limit, 1), 1<<20))
	}
	if _, given := c.last("no-ident"); given {
		c.draft.Set("server.version", "")
		c.draft.Set("server.identity", "")
	}
}

// useStale gives an expired record at once, as dnsmasq does, and for a day unless the option says otherwise.
func (c *Config) useStale(o Option) error {
	seconds, err := parseNumber(cmp.Or(o.Value, "86400"), 31)
	if err != nil {
		return err
	}
	c.draft.SetBool("resolver.serve_stale", true)
	c.draft.SetStaleAge(seconds)
	c.draft.SetStaleAfter(0)
	return nil
}

// filters takes the options that hold back answers.
func (c *Config) filters() {
	emptyType := func(rrtype string) error { return c.draft.Names.AddRule(draft.EmptyTypeRule(rrtype)) }
	c.each("filter-a", func(Option) error { return emptyType("A") })
	c.each("filter-aaaa", func(Option) error { return emptyType("AAAA") })
	c.each("filter-rr", func(o Option) (err error) {
		for _, rrtype := range o.fields {
			if !strings.EqualFold(rrtype, "ANY") { // Rootward's answers to ANY are small already
				err = errors.Join(err, emptyType(rrtype))
			}
		}
		return err
	})
	c.each("domain-needed", func(Option) error {
		return c.draft.Names.AddRule("/^[^.]+$/$dnstype=A|AAAA,dnsrewrite=NXDOMAIN")
	})
}

func (c *Config) rebinding() {
	if o, given := c.last("stop-dns-rebind"); given {
		c.draft.SetBool("block.rebinding", true)
		if len(c.privateServers) > 0 {
			c.draft.Note(o.At, "Rootward does not check the domains that have servers of their own")
		}
	}
	c.each("rebind-domain-ok", func(o Option) error {
		for text := range strings.SplitSeq(strings.Trim(o.Value, "/"), "/") {
			name, err := draft.ParseName(strings.TrimLeft(text, "."))
			if err != nil {
				return err
			}
			c.draft.Add("block.rebinding_allow", draft.Text(name))
		}
		return nil
	})
}

func (c *Config) validation() {
	if _, given := c.last("dnssec"); !given {
		c.take("trust-anchor")
		c.draft.DoNotValidate(c.main, "DNSSEC was not turned on")
		return
	}
	c.each("trust-anchor", c.trustAnchor)
	for _, route := range c.draft.Routes() { // dnsmasq takes a server for one domain to be a private one
		route.Insecure = c.privateServers[route.Zone] && !c.draft.HasAnchor(route.Zone)
	}
}

// trustAnchor reads DOMAIN,[CLASS,]TAG,ALGORITHM,TYPE,DIGEST, in which the manual has the class first.
func (c *Config) trustAnchor(o Option) error {
	var fields []string
	for _, field := range o.fields {
		if field != "IN" {
			fields = append(fields, field)
		}
	}
	zone, err := draft.ParseName(o.field(0))
	if o.field(0) == "IN" {
		zone, err = draft.ParseName(o.field(1))
	}
	switch {
	case err != nil:
		return err
	case len(fields) == 1:
		c.draft.Add("dnssec.insecure", draft.Text(zone))
		return nil
	}
	return c.draft.Trust(zone.String() + " IN DS " + strings.Join(fields[1:], " "))
}

// reasons says why the options that no code takes have no equivalent.
func reasons() []draft.Reason {
	return []draft.Reason{
		{Why: draft.WhyNoDHCP, Options: `dhcp-* no-dhcp* bootp-* pxe-* tftp-* enable-tftp enable-ra ra-param
			tag-if quiet-* read-ethers leasefile-ro no-ping shared-network bridge-interface script-* log-dhcp`},
		{Why: draft.WhyProcess, Options: "user group pid-file no-daemon keep-in-foreground enable-dbus enable-ubus"},
		{Why: draft.WhyLogging, Options: "log-* dumpfile dumpmask dnssec-debug"},
		{Why: draft.WhyFastest, Options: "all-servers fast-dns-retry"},
		{Why: draft.WhyTuning, Options: `edns-packet-max query-port min-port max-port port-limit max-tcp-connections
			no-poll clear-on-reload dns-loop-detect cache-rr dnssec-limits no-round-robin`},
		{Why: draft.WhyNoIPSets, Options: "ipset nftset conntrack connmark-*"},
		{Why: draft.WhyNoSubnet, Options: "add-subnet strip-subnet"},
		{Why: "Rootward tells servers nothing about a client", Options: "add-mac strip-mac add-cpe-id umbrella"},
		{Why: "Rootward keeps no denial that comes without a TTL", Options: "neg-ttl"},
		{Why: "to rewrite answers by their address, use rpz-ip rules in a policy zone",
			Options: "bogus-nxdomain ignore-address alias"},
		{Why: "every client gets all of a name's addresses, unless you give it a view", Options: "localise-queries"},
		{Why: "Rootward's records are fixed; put the addresses in local.records",
			Options: "interface-name dynamic-host synth-domain"},
		{Why: "Rootward is no public authoritative server; see local.zones", Options: "auth-*"},
		{Why: "give each host its MX record in local.records", Options: "selfmx localmx"},
		{Why: "Rootward sets AD only on what it has validated itself", Options: "proxy-dnssec"},
		{Why: "Rootward always checks unsigned answers and the clock; see network.time_servers", Options: "dnssec-*"},
		{Why: "loopback addresses count as private; name such zones in block.rebinding_allow",
			Options: "rebind-localhost-ok"},
		{Why: "Rootward looks up SOA and SRV records like any other", Options: "filterwin2k"},
	}
}
