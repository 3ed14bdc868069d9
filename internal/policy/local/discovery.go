package local

import (
	"encoding/binary"
	"net/netip"

	"github.com/rootward/rootward/internal/policy/zone"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	discoveryName = wire.Name("\x04_dns\x08resolver\x04arpa\x00")
	discoveryTTL  = 300
)

// Discovery tells clients of the encrypted listeners that it returns, each with the name on its certificate (RFC 9462).
type Discovery func() []transport.Target

// Answer implements Source.
func (listeners Discovery) Answer(q wire.Question, client netip.Addr) *Reply {
	if q.Name != discoveryName {
		return nil
	}
	m := &wire.Message{Flags: wire.AA}
	for _, l := range listeners() {
		host, err := wire.ParseName(l.Name)
		addr := l.Addr.Addr()
		outOfReach := (addr.IsLoopback() || l.Name == "localhost") && !client.IsLoopback()
		if q.Type != wire.TypeSVCB || err != nil || outOfReach {
			continue
		}
		if !addr.IsUnspecified() {
			set := wire.AddressRRset(host, discoveryTTL, addr)
			m.Additional = wire.Merge(m.Additional, host, set.Type, set.TTL, set.Data.First())
		}
		m.Answer = wire.Merge(m.Answer, q.Name, q.Type, discoveryTTL, service(l, host))
	}
	if m.Answer == nil {
		m.Authority = []wire.RRset{zone.DefaultSOA(q.Name.Parent(), discoveryTTL)}
	}
	return &Reply{Message: m, Zone: q.Name, Varies: true}
}

// service is the SVCB RDATA for one listener (RFC 9461). Its parameters are laid out as EDNS options are.
func service(l transport.Target, host wire.Name) []byte {
	const (
		keyALPN = 1
		keyPort = 3
		keyIPv4 = 4
		keyIPv6 = 6
		keyPath = 7
	)
	priority, alpn := byte(1), "\x03dot"
	switch l.Protocol {
	case wire.DoH:
		priority, alpn = 2, "\x02h2\x02h3"
	case wire.DoQ:
		priority, alpn = 3, "\x03doq"
	}
	rdata := wire.Options(append([]byte{0, priority}, host...))
	rdata = rdata.Add(keyALPN, []byte(alpn))
	rdata = rdata.Add(keyPort, binary.BigEndian.AppendUint16(nil, l.Addr.Port()))
	switch addr := l.Addr.Addr(); {
	case addr.IsUnspecified():
	case addr.Is4():
		rdata = rdata.Add(keyIPv4, addr.AsSlice())
	default:
		rdata = rdata.Add(keyIPv6, addr.AsSlice())
	}
	if l.Protocol == wire.DoH {
		rdata = rdata.Add(keyPath, []byte(transport.DoHPath+"{?dns}"))
	}
	return rdata
}
