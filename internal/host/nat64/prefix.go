package nat64

import (
	"net/netip"
	"slices"
)

// prefixLengths are those of RFC 6052 §2.2.
func prefixLengths() []int { return []int{96, 64, 56, 48, 40, 32} }

// IsPrefix reports whether IPv4 addresses can be embedded in prefix.
func IsPrefix(prefix netip.Prefix) bool {
	addr := prefix.Addr()
	return addr.Is6() && !addr.Is4In6() && slices.Contains(prefixLengths(), prefix.Bits())
}

// Translatable keeps private addresses out of the well-known prefix (RFC 6052 §3.1).
func Translatable(prefix netip.Prefix, addr netip.Addr) bool {
	wellKnown := netip.PrefixFrom(netip.AddrFrom16([16]byte{0, 0x64, 0xFF, 0x9B}), 96)
	return prefix != wellKnown || isPublic(addr)
}

func isPublic(addr netip.Addr) bool {
	carrierNAT := netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64, 0, 0}), 10)
	return addr.IsGlobalUnicast() && !addr.IsPrivate() && !carrierNAT.Contains(addr)
}

// embeddedAt returns which bytes hold the IPv4 address: those after the prefix, less byte 8 (RFC 6052 §2.2).
func embeddedAt(prefix netip.Prefix) (positions [4]int) {
	const reservedByte = 8
	next := prefix.Bits() / 8
	for i := range positions {
		if next == reservedByte {
			next++
		}
		positions[i] = next
		next++
	}
	return positions
}

// Embed returns the IPv6 address that stands for v4.
func Embed(prefix netip.Prefix, v4 netip.Addr) netip.Addr {
	v6 := prefix.Masked().Addr().As16()
	for i, at := range embeddedAt(prefix) {
		v6[at] = v4.As4()[i]
	}
	return netip.AddrFrom16(v6)
}

// Extract returns the IPv4 address that v6 stands for.
func Extract(prefix netip.Prefix, v6 netip.Addr) netip.Addr {
	var v4 [4]byte
	for i, at := range embeddedAt(prefix) {
		v4[i] = v6.As16()[at]
	}
	return netip.AddrFrom4(v4)
}
