package block

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

const rebindingList = "rebinding protection"

// checkRebinding blocks an answer that would lead a client from a public name to an internal address.
func (f *Filter) checkRebinding(asked wire.Name, sets []wire.RRset) Decision {
	if f.Rebinding == nil {
		return Decision{}
	}
	for i := range sets {
		for _, addr := range slices.AppendSeq(addressHints(&sets[i]), sets[i].Addresses) {
			if !isInternal(addr.Unmap()) || f.passesAddress(addr) {
				continue
			}
			if !f.Rebinding(asked) || f.Listed(asked).Allowed() {
				return Decision{}
			}
			found := finding{hit: hit{action: denyType}}
			return Decision{List: rebindingList, rule: found.by(byAddress, "its address "+addr.String())}
		}
	}
	return Decision{}
}

func (f *Filter) passesAddress(addr netip.Addr) bool {
	for _, list := range f.InUse() {
		if zone := list.Current().zone; zone != nil {
			if found, _ := zone.addresses.match(addr); found.action != none {
				return found.action == pass
			}
		}
	}
	return false
}

func isInternal(addr netip.Addr) bool {
	shared := netip.PrefixFrom(netip.AddrFrom4([4]byte{100, 64}), 10) // RFC 6598
	thisNetwork := addr.Is4() && addr.As4()[0] == 0
	return !addr.IsGlobalUnicast() || addr.IsPrivate() || shared.Contains(addr) || thisNetwork
}

// addressHints returns the ipv4hint and ipv6hint addresses of HTTPS and SVCB records (RFC 9460 §7.3).
func addressHints(set *wire.RRset) (addrs []netip.Addr) {
	const priorityLen = 2
	if uint16(set.Type) != dns.TypeHTTPS && uint16(set.Type) != dns.TypeSVCB {
		return nil
	}
	for rdata := range set.Data.All {
		if _, params, ok := wire.ReadName(rdata[min(priorityLen, len(rdata)):]); ok {
			addrs = appendHints(addrs, params)
		}
	}
	return addrs
}

// appendHints reads as much as it can of parameters that are out of order or cut short, as a lax client might.
func appendHints(addrs []netip.Addr, params []byte) []netip.Addr {
	const headerLen, ipv4Len, ipv6Len = 4, 4, 16
	for len(params) >= headerLen {
		end := min(headerLen+int(binary.BigEndian.Uint16(params[2:])), len(params))
		switch dns.SVCBKey(binary.BigEndian.Uint16(params)) {
		case dns.SVCB_IPV4HINT:
			addrs = appendAddresses(addrs, params[headerLen:end], ipv4Len)
		case dns.SVCB_IPV6HINT:
			addrs = appendAddresses(addrs, params[headerLen:end], ipv6Len)
		default:
		}
		params = params[end:]
	}
	return addrs
}

func appendAddresses(addrs []netip.Addr, packed []byte, size int) []netip.Addr {
	for ; len(packed) >= size; packed = packed[size:] {
		addr, _ := netip.AddrFromSlice(packed[:size])
		addrs = append(addrs, addr)
	}
	return addrs
}
