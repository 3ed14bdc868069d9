package draft

// Rootward's lists of clients have no exceptions, so another resolver's are worked into them.

import (
	"fmt"
	"net/netip"
	"slices"
)

// ParsePrefix reads a prefix, or an address as the prefix that holds only it.
func ParsePrefix(text string) (netip.Prefix, error) {
	if addr, err := netip.ParseAddr(text); err == nil && addr.Zone() == "" {
		return netip.PrefixFrom(addr, addr.BitLen()), nil
	}
	prefix, err := netip.ParsePrefix(text)
	if err != nil {
		return prefix, fmt.Errorf("%.80q is neither an address nor a prefix", text)
	}
	return prefix.Masked(), nil
}

func covers(outer, inner netip.Prefix) bool {
	return outer.Bits() <= inner.Bits() && outer.Contains(inner.Addr())
}

// Subtract returns prefixes that hold the addresses of from, less those of the holes.
func Subtract(from netip.Prefix, holes []netip.Prefix) []netip.Prefix {
	var inside []netip.Prefix
	for _, hole := range holes {
		if covers(hole, from) {
			return nil
		}
		if covers(from, hole) {
			inside = append(inside, hole)
		}
	}
	if inside == nil {
		return []netip.Prefix{from}
	}
	low, high := halves(from)
	return append(Subtract(low, inside), Subtract(high, inside)...)
}

// WithoutLonger returns the addresses of a prefix that no longer one among others holds.
func WithoutLonger(prefix netip.Prefix, others []netip.Prefix) []netip.Prefix {
	var longer []netip.Prefix
	for _, other := range others {
		if other.Bits() > prefix.Bits() && prefix.Overlaps(other) {
			longer = append(longer, other)
		}
	}
	return Subtract(prefix, longer)
}

func halves(p netip.Prefix) (low, high netip.Prefix) {
	bytes := p.Addr().AsSlice()
	bytes[p.Bits()/8] |= 0x80 >> (p.Bits() % 8)
	middle, _ := netip.AddrFromSlice(bytes)
	return netip.PrefixFrom(p.Addr(), p.Bits()+1), netip.PrefixFrom(middle, p.Bits()+1)
}

// Intersect returns prefixes for the addresses that both lists hold.
func Intersect(a, b []netip.Prefix) (both []netip.Prefix) {
	for _, x := range a {
		for _, y := range b {
			if covers(x, y) {
				both = append(both, y)
			} else if covers(y, x) {
				both = append(both, x)
			}
		}
	}
	return merge(both)
}

// merge returns the fewest prefixes for the same addresses, in order.
func merge(prefixes []netip.Prefix) (merged []netip.Prefix) {
	var sorted []netip.Prefix
	for _, p := range prefixes {
		sorted = append(sorted, p.Masked())
	}
	slices.SortFunc(sorted, func(a, b netip.Prefix) int {
		if order := a.Addr().Compare(b.Addr()); order != 0 {
			return order
		}
		return a.Bits() - b.Bits()
	})
	for _, p := range sorted {
		if len(merged) > 0 && covers(merged[len(merged)-1], p) {
			continue
		}
		for len(merged) > 0 && areHalves(merged[len(merged)-1], p) {
			merged = merged[:len(merged)-1]
			p = widen(p)
		}
		merged = append(merged, p)
	}
	return merged
}

func widen(p netip.Prefix) netip.Prefix { return netip.PrefixFrom(p.Addr(), p.Bits()-1).Masked() }

func areHalves(a, b netip.Prefix) bool {
	return a.Bits() > 0 && a.Bits() == b.Bits() && widen(a) == widen(b)
}
