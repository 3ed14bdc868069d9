package transfer

import (
	"bytes"
	"net/netip"
	"slices"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// AnswerNotify has the zone checked soon and returns the reply, if
// message is a NOTIFY for it from one of its primaries (RFC 1996). Otherwise it returns nil.
func (s *Secondary) AnswerNotify(message []byte, from netip.Addr) []byte {
	if s.primaryAt(from) < 0 {
		return nil
	}
	m := new(dns.Msg)
	if m.Unpack(message) != nil || !s.isNotify(m) {
		return nil
	}
	reply := new(dns.Msg).SetReply(m)
	reply.Authoritative = true
	if hasMisplacedSignature(m) {
		reply.Rcode = dns.RcodeFormatError
		return packOrNil(reply)
	}
	signature := m.IsTsig()
	if signature != nil && !s.isAuthentic(message, m) {
		reply.Rcode = dns.RcodeNotAuth
		return packOrNil(reply)
	}
	// An unsigned one is taken too. It only leads to a check, and that is signed.
	select {
	case s.notified <- from:
	default: // a check is due already
	}
	if signature == nil {
		return packOrNil(reply)
	}
	packed, _, _ := s.source.Key.sign(reply, signature.MAC)
	return packed
}

func (s *Secondary) isNotify(m *dns.Msg) bool {
	if m.Opcode != dns.OpcodeNotify || len(m.Question) != 1 {
		return false
	}
	q := m.Question[0]
	name, _ := wire.ParseName(q.Name)
	return name == s.source.Zone && q.Qtype == dns.TypeSOA && q.Qclass == dns.ClassINET
}

// hasMisplacedSignature finds a TSIG that is not the last record, and so would go unchecked (RFC 8945 §5.2).
func hasMisplacedSignature(m *dns.Msg) bool {
	allButLast := m.Extra[:max(len(m.Extra)-1, 0)]
	isSignature := func(rr dns.RR) bool { return rr.Header().Rrtype == dns.TypeTSIG }
	return slices.ContainsFunc(slices.Concat(m.Answer, m.Ns, allButLast), isSignature)
}

func (s *Secondary) isAuthentic(message []byte, m *dns.Msg) bool {
	series := signatures{key: s.source.Key}
	return series.key != nil && series.check(bytes.Clone(message), m) == nil // checking changes the bytes
}

func packOrNil(m *dns.Msg) []byte {
	packed, _ := m.Pack()
	return packed
}
