package reply

import (
	"slices"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

const optionReportChannel = 18

// Classify says what m means as a reply to q, from a server that has the given role for zone. It changes m.
func Classify(m *wire.Message, q wire.Question, zone wire.Name, role Role) Reply {
	switch m.Rcode {
	case wire.NoError, wire.NXDomain, wire.YXDomain:
	case wire.Refused, dns.RcodeNotAuth:
		return lame("answered " + m.Rcode.String())
	default:
		return Reply{Problem: "answered " + m.Rcode.String()}
	}
	c := classifier{m: m, q: q, zone: zone, role: role}
	c.noteWhatScrubbingHides()
	later := laterTargets(m.Answer, q.Name)
	if role == Delegated {
		scrub(m, zone)
	}
	r := c.classify()
	r.LaterTargets = later
	r.ReportChannel, _ = m.EDNS.Options.Get(optionReportChannel)
	if r.NS != nil {
		r.Glue = glueFor(r.NS, m.Additional)
	}
	return r
}

func lame(problem string) Reply { return Reply{Kind: Lame, Problem: problem} }

type classifier struct {
	m    *wire.Message
	q    wire.Question
	zone wire.Name
	role Role

	// These are about the authority section as it came, whichever zones it spoke of.
	hadNS, hadSOA bool
	nsOwner       wire.Name // of the NS set that encloses the name, if any
	negativeTTL   uint32
}

func (c *classifier) noteWhatScrubbingHides() {
	c.hadNS = slices.ContainsFunc(c.m.Authority, func(set wire.RRset) bool { return set.Type == wire.TypeNS })
	if ns := Enclosing(c.m.Authority, c.q.Name, wire.TypeNS); ns != nil {
		c.nsOwner = ns.Name
	}
	if soa := Enclosing(c.m.Authority, c.q.Name, wire.TypeSOA); soa != nil {
		c.hadSOA = true
		c.negativeTTL = soa.NegativeTTL()
	}
}

func (c *classifier) authoritative() bool { return c.m.Flags.Has(wire.AA) }

func (c *classifier) classify() Reply {
	r := Reply{
		Weak:        !c.authoritative() && c.role != Forwarder,
		SOA:         Enclosing(c.m.Authority, c.q.Name, wire.TypeSOA),
		NS:          Enclosing(c.m.Authority, c.q.Name, wire.TypeNS),
		Proofs:      ProofsIn(c.m.Authority),
		NegativeTTL: c.negativeTTL,
	}
	r.Kind, r.Data = c.findAnswer()
	switch {
	case c.m.Rcode == wire.YXDomain && r.Kind != DNAME:
		return Reply{Problem: "answered YXDOMAIN without a DNAME"}
	case r.Data != nil:
		if r.Data.Type == wire.TypeNS {
			r.NS = r.Data
		}
		return r
	case c.m.Malformed > 0:
		return Reply{Problem: "sent a malformed record"}
	case c.m.Rcode == wire.NXDomain:
		r.Kind = NXDomain
		return r
	case c.role == Forwarder:
		return c.emptyFromForwarder(r)
	}
	return c.emptyFromAuthority(r)
}

// findAnswer returns a nil set if the answer section has nothing for the question.
func (c *classifier) findAnswer() (Kind, *wire.RRset) {
	answers, name := c.m.Answer, c.q.Name
	dname := redirection(answers, name)
	if dname != nil && (c.role == Forwarder || dname.Name.Within(c.zone)) {
		return DNAME, dname
	}
	var data *wire.RRset
	switch c.q.Type {
	case wire.TypeANY:
		data = anyOf(answers, name)
	case wire.TypeRRSIG:
		data = signaturesOf(answers, name)
	default:
		data = wire.Find(answers, name, c.q.Type)
	}
	if data == nil {
		data = wire.Find(answers, name, wire.TypeCNAME)
	}
	return Answer, data
}

// emptyFromForwarder believes an SOA whatever the flags say, since some forwarders never set RA.
// What may also come from a server that does not resolve counts only if no other forwarder does better.
func (c *classifier) emptyFromForwarder(r Reply) Reply {
	resolves := c.m.Flags.Has(wire.RA)
	isReferral := (c.hadNS && r.SOA == nil) || (c.refersPastSOA(&r) && !resolves)
	if isReferral {
		return lame("sent a referral instead of resolving the name")
	}
	r.Kind = NoData
	r.Weak = c.refersPastSOA(&r) || (r.SOA == nil && !resolves && !c.authoritative())
	return r
}

// emptyFromAuthority tells a denial from a referral, and both from a server that does not know (RFC 2308 §2.2).
func (c *classifier) emptyFromAuthority(r Reply) Reply {
	if r.NS == nil && !c.authoritative() { // some load balancers put their referrals among the answers
		r.NS = Enclosing(c.m.Answer, c.q.Name, wire.TypeNS)
	}
	leadsDown := r.NS != nil && r.NS.Name.Below(c.zone)
	if leadsDown && (r.SOA == nil || c.refersPastSOA(&r)) {
		return c.referral(r)
	}
	r.Kind = NoData
	refersToZone := c.hadNS && !c.authoritative() // from a server of the parent, whose proofs are about DS
	if r.SOA != nil || (r.Proofs != nil && !refersToZone) {
		return r
	}
	if c.lacksZone() {
		return lame("does not serve the zone")
	}
	if c.hadNS && r.NS == nil && !c.hadSOA {
		r.Weak = true // a load balancer names the zone above its own, but so may a server that has lost the zone
	}
	return r
}

// lacksZone judges an empty reply that has no SOA or proof from within the zone.
func (c *classifier) lacksZone() bool {
	switch {
	case !c.authoritative() && c.m.Flags.Has(wire.RA):
		return true
	case c.hadSOA:
		return false
	case !c.authoritative():
		return c.hadNS || len(c.m.Authority) > 0
	}
	pointsToRoot := c.nsOwner == wire.Root && c.zone != wire.Root
	return c.hadNS && (c.nsOwner == "" || pointsToRoot)
}

// refersPastSOA reports whether a reply with an SOA, and servers of a zone below that, is a referral.
// It is not when a load balancer has merely made up an NS record for whatever name was asked.
func (c *classifier) refersPastSOA(r *Reply) bool {
	if r.SOA == nil || r.NS == nil || !r.NS.Name.Below(r.SOA.Name) {
		return false
	}
	if c.q.Type == wire.TypeDS && r.NS.Name == c.q.Name {
		return false
	}
	return !c.authoritative() || r.NS.Name != c.q.Name || glueFor(r.NS, c.m.Additional) != nil
}

func (c *classifier) referral(r Reply) Reply {
	r.Data = wire.Find(c.m.Authority, r.NS.Name, wire.TypeDS)
	switch {
	case c.q.Type != wire.TypeDS || r.NS.Name != c.q.Name:
		r.Kind = Referral
		r.Weak = false
	case r.Data != nil: // a parent that predates DS refers questions about it to the child
		r.Kind = Answer
	default:
		r.Kind = NoData
	}
	return r
}
