package local

import (
	"net/netip"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

const resolverZone = wire.Name("\x08resolver\x04arpa\x00")

// ResolverInfo tells clients what this resolver does (RFC 9606). It answers for the type RESINFO alone.
type ResolverInfo struct {
	// Properties are such as "qnamemin", each of at most 255 bytes.
	Properties []string
	// IsOwnName reports whether clients know this resolver by the name. They may also ask resolver.arpa.
	IsOwnName func(wire.Name) bool
}

// Answer implements Source.
func (info ResolverInfo) Answer(q wire.Question, _ netip.Addr) *Reply {
	if q.Type != wire.Type(dns.TypeRESINFO) {
		return nil
	}
	if q.Name != resolverZone && !info.IsOwnName(q.Name) {
		return nil
	}
	var rdata []byte
	for _, property := range info.Properties {
		rdata = append(append(rdata, byte(len(property))), property...)
	}
	set := wire.NewRRset(q.Name, q.Type, discoveryTTL, rdata)
	return &Reply{Message: &wire.Message{Flags: wire.AA, Answer: []wire.RRset{set}}}
}
