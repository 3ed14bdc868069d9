package server

import (
	"net/netip"
	"slices"
	"strconv"

	"github.com/rootward/rootward/internal/host/nat64"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// dns64TTL is the most for synthesised records when no SOA says otherwise (RFC 6147 §5.1.7).
const dns64TTL = 600

// dns64 returns the prefix of synthesised addresses, or zero.
func (h *Handler) dns64() netip.Prefix {
	if h.opts.DNS64.IsValid() || h.opts.Network == nil {
		return h.opts.DNS64
	}
	return h.opts.Network.DNS64()
}

// withDNS64 asks the resolver, with DNS64 (RFC 6147) if that is on.
// A client that validates for itself gets none (§5.5).
func (in *answering) withDNS64(q resolver.Query) (resolver.Answer, bool) {
	prefix := in.handler.dns64()
	if !prefix.IsValid() || q.CheckingDisabled {
		return in.upToLocal(q)
	}
	if q.Type == wire.TypeAAAA {
		return in.synthesiseAAAA(q, prefix)
	}
	if addr, ok := reversedIPv6(q.Name); ok && q.Type == wire.TypePTR && prefix.Contains(addr) {
		return in.aliasPTR(q, local.ReverseName(nat64.Extract(prefix, addr)))
	}
	return in.upToLocal(q)
}

func (in *answering) synthesiseAAAA(q resolver.Query, prefix netip.Prefix) (resolver.Answer, bool) {
	six, ok := in.upToLocal(q)
	unreachable := six.Rcode == wire.ServFail && six.Security == wire.Indeterminate // §5.1.2; bogus stays a failure
	mayLackAddress := six.Rcode == wire.NoError || unreachable
	if !ok || !mayLackAddress || six.StoppedAt != "" {
		return six, ok
	}
	hasAddress := dropMapped(&six)
	if hasAddress {
		return six, true
	}
	q.Type = wire.TypeA
	four, ok := in.upToLocal(q)
	if four.Rcode != wire.NoError { // §5.1.6. The client must not keep "no address" for a name that may have one
		return four, ok
	}
	last := len(four.Records) - 1
	if !ok || last < 0 || four.Records[last].Type != wire.TypeA {
		six.Reuse = min(six.Reuse, four.Reuse)
		return six, ok
	}
	set := wire.RRset{Name: four.Records[last].Name, Type: wire.TypeAAAA, TTL: min(four.TTL, dns64TTL)}
	if len(six.Authority) > 0 {
		set.TTL = min(four.TTL, six.TTL)
	}
	for addr := range four.Records[last].Addresses {
		if nat64.Translatable(prefix, addr) {
			set.Data = set.Data.Add(nat64.Embed(prefix, addr).AsSlice())
		}
	}
	if set.Data == nil {
		return six, true
	}
	four.Records = append(four.Records[:last:last], set)
	four.Authority = nil
	four.Authentic = false
	four.Reuse = min(four.Reuse, six.Reuse, set.TTL)
	return four, true
}

// withoutDNS64 returns sets with the IPv4 addresses that those within prefix stand for, which is where a client would
// get to. It takes those that a zone has published too, since they lead the same way.
func withoutDNS64(sets []wire.RRset, prefix netip.Prefix) []wire.RRset {
	last := len(sets) - 1
	if !prefix.IsValid() || last < 0 || sets[last].Type != wire.TypeAAAA {
		return sets
	}
	plain := slices.Clone(sets[:last])
	for addr := range sets[last].Addresses {
		if prefix.Contains(addr) {
			addr = nat64.Extract(prefix, addr)
		}
		plain = append(plain, wire.AddressRRset(sets[last].Name, sets[last].TTL, addr))
	}
	return plain
}

// dropMapped removes IPv4-mapped addresses (§5.1.4) and reports whether any address is left.
func dropMapped(a *resolver.Answer) bool {
	last := len(a.Records) - 1
	if last < 0 || a.Records[last].Type != wire.TypeAAAA {
		return false
	}
	set := &a.Records[last]
	if !slices.ContainsFunc(slices.Collect(set.Addresses), netip.Addr.Is4In6) {
		return true
	}
	var kept wire.Records
	for addr := range set.Addresses {
		if !addr.Is4In6() {
			kept = kept.Add(addr.AsSlice())
		}
	}
	set.Data = kept
	set.Sigs = nil
	a.Authentic = false
	return kept != nil
}

// reversedIPv6 reads the address out of a name under ip6.arpa.
func reversedIPv6(name wire.Name) (netip.Addr, bool) {
	var raw [16]byte
	for i := 31; i >= 0; i-- {
		nibble, err := strconv.ParseUint(name.FirstLabel(), 16, 4)
		if err != nil || len(name.FirstLabel()) != 1 {
			return netip.Addr{}, false
		}
		raw[i/2] |= byte(nibble) << (4 * (1 - i%2))
		name = name.Parent()
	}
	return netip.AddrFrom16(raw), name == "\x03ip6\x04arpa\x00"
}

// aliasPTR answers for a synthesised address with an alias into in-addr.arpa (§5.3.1).
func (in *answering) aliasPTR(q resolver.Query, target wire.Name) (resolver.Answer, bool) {
	owner := q.Name
	q.Name = target
	a, ok := in.upToLocal(q)
	if ok && a.Rcode != wire.ServFail {
		a.Records = slices.Insert(a.Records, 0, wire.NewRRset(owner, wire.TypeCNAME, a.TTL, []byte(target)))
		a.Authentic = false
	}
	return a, ok
}
