package server

import (
	"net/netip"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// NoTransfers is the sentence that comes with the refusal of a zone transfer.
const NoTransfers = "a resolver has no zones to transfer"

// screen reads the query and deals with all that get no further: the unwelcome, the malformed and the unsupported.
func (h *Handler) screen(dst []byte, x *exchange, query []byte) (reply []byte, done bool) {
	wellFormed := x.query.Read(query)
	if wellFormed && x.query.EDNS.Version == 0 {
		wellFormed = h.readOptions(x)
	}
	if x.query.Flags.Has(wire.OpcodeMask) {
		if reply, welcome := h.answerNotify(dst, x, query); welcome {
			return reply, true
		}
	}
	if !contains(h.opts.Allow, x.origin.client) {
		// Without these options, the reply is barely larger than the query.
		x.cookie = nil
		x.nsid = false
		return h.fail(dst, x, wire.Refused, wire.CodeProhibited, ""), true
	}
	if reply, limited := h.limit(dst, x); limited {
		return reply, true
	}
	switch {
	case x.query.Flags.Has(wire.OpcodeMask):
		return h.fail(dst, x, wire.NotImp, wire.CodeNotSupported, "only ordinary queries are supported"), true
	case !wellFormed:
		return h.fail(dst, x, wire.FormErr, wire.CodeOther, "the query is malformed"), true
	case x.query.EDNS.Version != 0:
		return h.bare(dst, x, wire.BadVers, 0, nil), true
	case x.query.Question == nil && x.cookie != nil:
		return h.bare(dst, x, h.judgeCookie(x), 0, nil), true
	case x.query.Question == nil:
		return h.fail(dst, x, wire.FormErr, wire.CodeOther, "the query has no question"), true
	case x.query.Class == wire.ClassCHAOS:
		return h.answerChaos(dst, x), true
	case x.query.Class != wire.ClassIN && x.query.Class != dns.ClassANY:
		return h.fail(dst, x, wire.Refused, wire.CodeNotSupported, "only class IN is resolved"), true
	}
	return h.screenType(dst, x)
}

func (h *Handler) screenType(dst []byte, x *exchange) (reply []byte, done bool) {
	switch t := x.query.Type; {
	case t == wire.TypeAXFR || t == wire.TypeIXFR:
		return h.fail(dst, x, wire.Refused, wire.CodeNotSupported, NoTransfers), true
	case t == 0 || t == wire.TypeOPT || t == wire.TypeNXNAME || uint16(t) == dns.TypeTSIG:
		return h.fail(dst, x, wire.FormErr, wire.CodeInvalidType, "that type cannot be asked for"), true
	case t > wire.TypeNXNAME && t < wire.TypeANY: // RFC 6895 §3.1
		return h.fail(dst, x, wire.NotImp, wire.CodeNotSupported, "that meta-type is not supported"), true
	}
	return dst, false
}

// readOptions returns false if an option that we act on is malformed.
func (h *Handler) readOptions(x *exchange) bool {
	x.verified = x.origin.protocol != wire.UDP
	x.padded = x.origin.protocol == wire.DoQ // RFC 9250 §5.4
	if len(x.query.EDNS.Options) == 0 {
		return true
	}
	if _, ok := x.query.EDNS.Options.Get(wire.OptionNSID); ok {
		x.nsid = h.opts.Identity != ""
	}
	if _, ok := x.query.EDNS.Options.Get(wire.OptionPadding); ok {
		x.padded = x.origin.protocol.Encrypted()
	}
	overStream := x.origin.protocol == wire.TCP || x.origin.protocol == wire.DoT
	if data, ok := x.query.EDNS.Options.Get(wire.OptionKeepalive); ok && overStream {
		x.keepalive = len(data) == 0
		if !x.keepalive { // RFC 7828 §3.2.1
			return false
		}
	}
	if data, ok := x.query.EDNS.Options.Get(wire.OptionSubnet); ok {
		subnet, _, ok := wire.ParseSubnet(data)
		if !ok {
			return false
		}
		x.subnet = subnet
	}
	if data, ok := x.query.EDNS.Options.Get(wire.OptionCookie); ok {
		if !wellFormedCookie(data) {
			return false
		}
		x.cookie = data
		x.verified = x.verified || h.validCookie(x)
	}
	return true
}

func contains(prefixes []netip.Prefix, addr netip.Addr) bool {
	for _, prefix := range prefixes {
		if prefix.Contains(addr) {
			return true
		}
	}
	return false
}
