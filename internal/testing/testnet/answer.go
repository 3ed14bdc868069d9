package testnet

import (
	"slices"
	"strings"

	"github.com/miekg/dns"
)

// maxNameText is the length, as text, of the longest name.
const maxNameText = 254

// response builds one reply (RFC 1034 §4.3.2, RFC 4035 §3.1).
type response struct {
	zone   *Zone
	msg    *dns.Msg
	dnssec bool
}

func (z *Zone) answer(msg *dns.Msg, q Query) {
	name, t, opt := q.Name, q.Type, q.IsEdns0()
	z.mu.Lock()
	defer z.mu.Unlock()
	r := response{zone: z, msg: msg, dnssec: opt != nil && opt.Do() && z.keys != nil}
	if cut := z.cutAbove(name, t); cut != "" {
		r.refer(cut)
		return
	}
	msg.Authoritative = true
	encloser := name
	for !z.exists(encloser) {
		encloser = parentOf(encloser)
	}
	switch wildcard := wildcardOf(encloser); {
	case encloser == name:
		r.answerFrom(name, name, t)
	case z.set(encloser, dns.TypeDNAME) != nil:
		r.redirect(name, encloser)
	case z.exists(wildcard):
		r.answerFrom(wildcard, name, t)
		r.proveAbsent(name)
	default:
		msg.Rcode = dns.RcodeNameError
		r.addSOA()
		r.proveAbsent(name)
		r.prove(wildcard)
	}
}

// Reply returns what the zone says to q.
func (z *Zone) Reply(q Query) *dns.Msg {
	reply := new(dns.Msg).SetReply(q.Msg)
	z.answer(reply, q)
	return reply
}

func wildcardOf(name string) string { return "*." + strings.TrimPrefix(name, ".") }

// cutAbove returns the highest delegation that takes the name and type out of the zone, or "".
func (z *Zone) cutAbove(name string, t uint16) (cut string) {
	for at := name; at != z.Name && at != "."; at = parentOf(at) {
		parentAnswers := at == name && t == dns.TypeDS
		if z.set(at, dns.TypeNS) != nil && !parentAnswers {
			cut = at
		}
	}
	return cut
}

func (z *Zone) exists(name string) bool {
	if z.records[name] != nil {
		return true
	}
	for owner := range z.records {
		if strings.HasSuffix(owner, name) && dns.IsSubDomain(name, owner) {
			return true
		}
	}
	return false
}

func (z *Zone) typesAt(owner string) (types []uint16) {
	for _, rr := range z.records[owner] {
		types = append(types, rr.Header().Rrtype)
	}
	slices.Sort(types)
	return slices.Compact(types)
}

func (r response) sign(set []dns.RR) []dns.RR {
	if r.dnssec {
		return r.zone.signed(set)
	}
	return set
}

func (r response) refer(cut string) {
	r.msg.Ns = r.zone.set(cut, dns.TypeNS)
	r.addGlue(r.msg.Ns)
	if ds := r.zone.set(cut, dns.TypeDS); ds != nil && r.dnssec {
		r.msg.Ns = append(r.msg.Ns, r.sign(ds)...)
	} else {
		r.proveTypes(cut)
	}
}

func (r response) addGlue(set []dns.RR) {
	for _, rr := range set {
		if ns, ok := rr.(*dns.NS); ok {
			r.msg.Extra = slices.Concat(r.msg.Extra, r.zone.set(ns.Ns, dns.TypeA), r.zone.set(ns.Ns, dns.TypeAAAA))
		}
	}
}

func (r response) answerFrom(owner, name string, t uint16) {
	wanted := []uint16{t}
	switch {
	case t == dns.TypeANY:
		wanted = r.zone.typesAt(owner)
	case r.zone.set(owner, t) == nil:
		wanted = []uint16{dns.TypeCNAME}
	}
	for _, t := range wanted {
		r.msg.Answer = append(r.msg.Answer, r.sign(r.zone.set(owner, t))...)
	}
	for _, rr := range r.msg.Answer {
		if owner != name {
			rr.Header().Name = name
		}
	}
	r.addGlue(r.msg.Answer)
	if r.msg.Answer == nil {
		r.addSOA()
		r.proveTypes(owner)
	}
}

func (r response) redirect(name, owner string) {
	dname := r.zone.set(owner, dns.TypeDNAME)
	r.msg.Answer = r.sign(dname)
	target := strings.TrimSuffix(name, owner) + dname[0].(*dns.DNAME).Target
	if len(target) > maxNameText {
		r.msg.Rcode = dns.RcodeYXDomain
		return
	}
	r.msg.Answer = append(r.msg.Answer, Records(".", name+" CNAME "+target)...)
}

func (r response) addSOA() {
	r.msg.Ns = append(r.msg.Ns, r.sign(r.zone.set(r.zone.Name, dns.TypeSOA))...)
}
