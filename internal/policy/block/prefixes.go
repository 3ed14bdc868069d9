package block

import (
	"cmp"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/wire"
)

const addressBits = 128

// prefixRules is the rules of one kind of address trigger. Its zero value is empty.
type prefixRules struct {
	rules     map[netip.Prefix]finding
	hasLength [addressBits + 1]bool
}

func (p *prefixRules) empty() bool { return len(p.rules) == 0 }

// add reports whether key, a trigger without its last label, names a prefix.
func (p *prefixRules) add(key wire.Name, a action, record *wire.RRset) bool {
	prefix, ok := parsePrefix(key)
	if !ok {
		return false
	}
	known := p.rules[prefix]
	highest := max(known.action, a)
	known.hit = hit{action: highest, name: key, rule: rule(highest) | zoneStyle}
	if a == rewrite {
		known.records = withRecord(known.records, record)
	}
	p.put(prefix, known)
	return true
}

func (p *prefixRules) put(prefix netip.Prefix, f finding) {
	if p.rules == nil {
		p.rules = map[netip.Prefix]finding{}
	}
	p.rules[prefix] = f
	p.hasLength[prefix.Bits()] = true
}

func (p *prefixRules) holds(addr netip.Addr) bool {
	found, _ := p.match(addr)
	return found.action != none
}

// parsePrefix reads 24.0.2.0.192, or 48.zz.101.db8.2001.
func parsePrefix(key wire.Name) (netip.Prefix, bool) {
	labels := strings.Split(strings.TrimSuffix(key.String(), "."), ".")
	bits, parts := labels[0], labels[1:]
	slices.Reverse(parts)
	prefix, err := netip.ParsePrefix(strings.Join(parts, ".") + "/" + bits)
	if err != nil {
		zeros := strings.NewReplacer(":zz:", "::", "zz:", "::", ":zz", "::", "zz", "::")
		text := zeros.Replace(strings.Join(parts, ":"))
		prefix, err = netip.ParsePrefix(text + "/" + bits)
	}
	return prefix.Masked(), err == nil
}

// match returns the rule for the longest prefix that holds addr, and that prefix.
func (p *prefixRules) match(addr netip.Addr) (finding, netip.Prefix) {
	addr = addr.Unmap()
	for bits := addr.BitLen(); bits >= 0 && !p.empty(); bits-- {
		if !p.hasLength[bits] {
			continue
		}
		prefix := netip.PrefixFrom(addr, bits).Masked()
		if found, ok := p.rules[prefix]; ok {
			return found, prefix
		}
	}
	return finding{}, netip.Prefix{}
}

// best returns the rule that takes precedence among those for any of addrs, and the address that it is for.
func (p *prefixRules) best(addrs []netip.Addr) (best finding, cause netip.Addr) {
	var bestPrefix netip.Prefix
	for _, addr := range addrs {
		found, prefix := p.match(addr)
		if found.action == none {
			continue
		}
		if best.action == none || precedes(prefix, bestPrefix) {
			best, cause, bestPrefix = found, addr, prefix
		}
	}
	return best, cause
}

// precedes prefers the longer prefix, and then the lower address. IPv4 counts as mapped into IPv6.
func precedes(a, b netip.Prefix) bool {
	hostBits := func(p netip.Prefix) int { return p.Addr().BitLen() - p.Bits() }
	mapped := func(p netip.Prefix) netip.Addr { return netip.AddrFrom16(p.Addr().As16()) }
	return cmp.Or(cmp.Compare(hostBits(a), hostBits(b)), mapped(a).Compare(mapped(b))) < 0
}

func (p *prefixRules) passAll() {
	for prefix, found := range p.rules {
		found.action = pass
		p.rules[prefix] = found
	}
}
