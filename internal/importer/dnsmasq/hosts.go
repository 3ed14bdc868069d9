package dnsmasq

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"runtime"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/wire"
)

const systemHosts = "/etc/hosts"

// HostLine is a line of a hosts file.
type HostLine struct {
	At   draft.Setting
	Text string
}

// HostLines returns the lines of a hosts file.
func HostLines(file, text string) (lines []HostLine) {
	for line := range strings.Lines(text) {
		lines = append(lines, HostLine{draft.Setting{File: file, Line: len(lines) + 1}, line})
	}
	return lines
}

// ImportHosts reads a file that is only a list of hosts into d.
func ImportHosts(d *draft.Draft, file, text string) error {
	r := NewConfig(d, file).newRecords()
	for _, line := range HostLines(file, text) {
		d.LeaveOut(line.At, r.addHostLine(line))
	}
	return nil
}

// suffix is the domain of the hosts in a range of addresses, or of all.
type suffix struct {
	domain wire.Name
	holds  func(netip.Addr) bool
}

// domain reads DOMAIN[,RANGE[,local]], where a range is a prefix, or a first and a last address.
func (r *records) domain(o Option) error {
	if o.field(0) == "#" {
		return errors.New("give the domain's name; Rootward does not take it from resolv.conf")
	}
	domain, err := draft.ParseName(o.field(0))
	if err != nil {
		return err
	}
	r.config.privateDomains[domain] = true
	if o.field(1) == "" {
		r.usualDomain = domain
		return nil
	}
	prefix, err := draft.ParsePrefix(o.field(1))
	if err != nil {
		return fmt.Errorf("%w; Rootward cannot choose a domain by interface", err)
	}
	holds := prefix.Contains
	if last, err := netip.ParseAddr(o.field(2)); err == nil {
		holds = func(addr netip.Addr) bool { return !addr.Less(prefix.Addr()) && !last.Less(addr) }
	}
	r.suffixes = append(r.suffixes, suffix{domain, holds})
	if o.field(2) == "local" {
		for _, zone := range append(draft.ReverseZones(prefix), domain) {
			r.config.keepInside(claim{at: o.At, domain: zone})
		}
	}
	return nil
}

// expanded returns the longer name that expand-hosts gives a host, if any.
func (r *records) expanded(name wire.Name, addr netip.Addr) (long wire.Name, found bool) {
	domain := r.usualDomain
	for _, s := range r.suffixes {
		if s.holds(addr) {
			domain = s.domain
		}
	}
	if r.expand.Name == "" || domain == "" || name.Labels() != 1 {
		return "", false
	}
	return domain.Child(name.FirstLabel())
}

func (r *records) addHostLine(line HostLine) error {
	host, err := draft.ParseHost(line.Text)
	for _, name := range host.Names {
		if name.FirstLabel() == "*" {
			return errors.New("in a hosts file * is no wildcard, so this matched nothing")
		}
		if long, found := r.expanded(name, host.Address); found {
			r.addHost(line.At, long, host.Address, r.ttl)
		}
		r.addHost(line.At, name, host.Address, r.ttl)
	}
	return err
}

// addHost also makes the name the address's, if it is the first.
func (r *records) addHost(at draft.Setting, name wire.Name, addr netip.Addr, ttl uint32) {
	r.names.AddRecord(draft.AddressRecord(at, name, ttl, addr))
	if !r.named[addr] && !addr.IsUnspecified() {
		r.named[addr] = true
		r.names.AddRecord(draft.PointerRecord(at, addr, ttl, name))
	}
}

// hostsFiles names the files, so that Rootward follows changes to them as dnsmasq did.
func (r *records) hostsFiles() {
	c := r.config
	if _, ignored := c.last("no-hosts"); !ignored && runtime.GOOS != "windows" {
		c.draft.LeaveOut(c.main, r.hostsFile(c.main, systemHosts))
	}
	c.each("addn-hosts", r.hostsFileOrFolder)
	c.each("hostsdir", r.hostsFileOrFolder)
}

func (r *records) hostsFileOrFolder(o Option) error {
	d := r.config.draft
	path, err := d.Locate(o.At, o.Value)
	if err != nil {
		return err
	}
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return r.hostsFile(o.At, path)
	}
	paths, err := draft.FilesIn(path)
	if err != nil {
		return err
	}
	for _, path := range paths {
		d.LeaveOut(o.At, r.hostsFile(o.At, path))
	}
	d.Note(o.At, "local.hosts has the %d files that the folder has now; add any that come later", len(paths))
	return nil
}

func (r *records) hostsFile(at draft.Setting, path string) error {
	path, text, err := r.config.draft.AddHostsFile(at, path)
	if err != nil || r.expand.Name == "" {
		return err
	}
	copied := false
	for _, line := range HostLines(path, text) {
		host, _ := draft.ParseHost(line.Text) // Rootward warns of a bad line whenever it reads the file
		if !host.Address.IsGlobalUnicast() {
			continue
		}
		for _, name := range host.Names {
			long, found := r.expanded(name, host.Address)
			if found {
				r.addHost(line.At, long, host.Address, r.ttl)
				copied = true
			}
			r.named[host.Address] = true
		}
	}
	if copied {
		r.config.draft.Note(r.expand.At,
			"the longer names of the hosts in %s are copied, and will not follow changes to it", path)
	}
	return nil
}
