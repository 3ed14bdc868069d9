package testnet

import (
	"net"
	"slices"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// Forged is the address that Tamper puts in place of real ones.
const Forged = "203.0.113.66"

// Silent never replies.
func Silent(Query, *dns.Msg) *dns.Msg { return nil }

// Rcode replies with a code and no records.
func Rcode(rcode int) Fault {
	return func(q Query, _ *dns.Msg) *dns.Msg {
		reply := new(dns.Msg).SetRcode(q.Msg, rcode)
		reply.Authoritative = rcode == dns.RcodeSuccess || rcode == dns.RcodeNameError
		return reply
	}
}

// When applies a fault only to the queries that match.
func When(matches func(Query) bool, fault Fault) Fault {
	return func(q Query, reply *dns.Msg) *dns.Msg {
		if matches(q) {
			return fault(q, reply)
		}
		return reply
	}
}

// Edit changes the reply in place.
func Edit(change func(reply *dns.Msg)) Fault {
	return func(_ Query, reply *dns.Msg) *dns.Msg {
		change(reply)
		return reply
	}
}

// Strip removes the records of the given types.
func Strip(types ...uint16) Fault {
	unwanted := func(rr dns.RR) bool { return slices.Contains(types, rr.Header().Rrtype) }
	return Edit(func(m *dns.Msg) {
		m.Answer = slices.DeleteFunc(m.Answer, unwanted)
		m.Ns = slices.DeleteFunc(m.Ns, unwanted)
		m.Extra = slices.DeleteFunc(m.Extra, unwanted)
	})
}

// Tamper changes every A record in the answer, and leaves its signature.
func Tamper(_ Query, reply *dns.Msg) *dns.Msg {
	for _, rr := range reply.Answer {
		if a, ok := rr.(*dns.A); ok {
			a.A = net.ParseIP(Forged)
		}
	}
	return reply
}

// Portal answers as a captive portal does: as a resolver, with its own address for every name.
func Portal(q Query, _ *dns.Msg) *dns.Msg {
	reply := new(dns.Msg).SetReply(q.Msg)
	reply.RecursionAvailable = true
	if q.Type == dns.TypeA {
		reply.Answer = Records(".", q.Name+" A "+Forged)
	}
	return reply
}

// Late holds a reply back.
func Late(d time.Duration) Fault {
	return Edit(func(*dns.Msg) { time.Sleep(d) })
}

// Garbling makes the bytes of a reply to a query with EDNS.
type Garbling func(q Query, reply *dns.Msg) []byte

func packWithoutOPT(q Query, reply *dns.Msg) []byte {
	return pack(q, Strip(dns.TypeOPT)(q, reply))
}

// MissingOPT counts an OPT record that is not there.
func MissingOPT(q Query, reply *dns.Msg) []byte {
	raw := packWithoutOPT(q, reply)
	raw[wire.HeaderLen-1]++ // the low byte of ARCOUNT
	return raw
}

// GarbageOPT has nonsense in place of the OPT record.
func GarbageOPT(q Query, reply *dns.Msg) []byte {
	return append(MissingOPT(q, reply), "\xff\xfe\xfd nonsense"...)
}

// BlankedOPT leaves zeros where the query had its OPT record, and writes the answer after them.
func BlankedOPT(q Query, reply *dns.Msg) []byte {
	raw := packWithoutOPT(q, reply)
	const typeAndClassLen = 4
	questionEnd := wire.HeaderLen + len(wire.MustName(q.Name)) + typeAndClassLen
	return slices.Insert(raw, questionEnd, make([]byte, wire.OPTLen)...)
}
