package resolver

import (
	"strings"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// MAX_MINIMISE_COUNT and MINIMISE_ONE_LAB of RFC 9156 §2.3.
const (
	maxProbes         = 10
	singleLabelProbes = 4
)

// minimiser chooses how much of a name to show to each zone (RFC 9156).
// A probe is a query about an ancestor of the name.
type minimiser struct {
	name   wire.Name
	off    bool
	probes int
	// insisting probes every label with NS queries, to find a DS record's parent zone.
	insisting bool
}

// after returns the name to ask about next, given that there is no cut down to known.
// It is zero when the whole name is next.
func (m *minimiser) after(known wire.Name) wire.Name {
	have, total := known.Labels(), m.name.Labels()
	step := 1
	switch {
	case m.insisting:
	case m.off || m.probes >= maxProbes:
		return ""
	case m.probes >= singleLabelProbes:
		step = max((total-have)/(maxProbes-m.probes), 1)
	}
	next := m.name.Suffix(have + step)
	isService := strings.HasPrefix(next.FirstLabel(), "_") && !m.insisting // such labels are rarely cuts
	if next == m.name || isService {
		return ""
	}
	m.probes++
	return next
}

// mayInsist reports whether there are labels between d and the name that have not been searched for a cut.
func (m *minimiser) mayInsist(d *delegation) bool {
	return !m.insisting && d.Role != reply.Forwarder && m.name.Parent() != d.Name
}

// probeDown asks d's servers about ever longer ancestors of q's name. It returns the
// next zone, or the result if an ancestor provably does not exist, or neither
// when it is time for the whole name. Any other trouble also means that.
func (t *task) probeDown(d *delegation, q question, m *minimiser) (result *outcome, next *delegation) {
	if d.Role == reply.Forwarder {
		return nil, nil
	}
	for name := m.after(d.Name); name != ""; name = m.after(name) {
		if m.insisting {
			if next := t.probeForZone(d, name); next != nil {
				return nil, next
			}
			continue
		}
		if t.knowsNoCut(d, name) {
			continue
		}
		probe := ask(name, wire.TypeA, q.purpose)
		switch r, ok := t.probe(d, probe); {
		case !ok || r.Reply.Kind == reply.DNAME:
			return nil, nil
		case r.Reply.Kind == reply.Referral:
			return nil, t.acceptReferral(d, &r)
		case r.Reply.Kind == reply.NXDomain:
			return t.provenAbsent(d, q, probe, &r), nil
		default:
			t.noteNoCut(d, probe, &r)
		}
	}
	return nil, nil
}

func (t *task) probe(d *delegation, probe question) (upstream.Response, bool) {
	in := t.inquire(d, probe)
	in.request.Minimised = true
	defer in.close()
	r, err := in.next()
	return r, err == nil
}

// probeForZone returns the zone that starts at name, even if d's servers hold it too, or nil.
func (t *task) probeForZone(d *delegation, name wire.Name) *delegation {
	r, ok := t.probe(d, ask(name, wire.TypeNS, unchecked))
	switch {
	case !ok:
		return nil
	case r.Reply.Kind == reply.Answer && r.Reply.Data.Type == wire.TypeNS:
		r.Reply.Data = nil // which in a referral is the DS set
	case r.Reply.Kind != reply.Referral:
		return nil
	}
	return t.acceptReferral(d, &r)
}

func noCutKey(name wire.Name) cache.Key { return cache.Key{Name: name, Kind: cache.KindNoCut} }

// noteNoCut remembers that the servers of d answer for a name themselves. The
// reply is not kept as an answer: it was neither validated nor confirmed.
func (t *task) noteNoCut(d *delegation, probe question, r *upstream.Response) {
	if ttl := t.entryFor(probe, r).TTL; ttl > 0 {
		zone := wire.NewRRset(probe.Name, 0, ttl, []byte(d.Name))
		t.cache.Put(noCutKey(probe.Name), cache.Entry{RRset: zone, Origin: cache.OriginAnswer})
	}
}

func (t *task) knowsNoCut(d *delegation, name wire.Name) bool {
	e, ok := t.cache.Fresh(noCutKey(name))
	return ok && e.Target() == d.Name
}

// provenAbsent believes an NXDOMAIN for an ancestor only if it validates, since broken servers say it of
// empty non-terminals.
func (t *task) provenAbsent(d *delegation, q, probe question, r *upstream.Response) *outcome {
	if !q.checked() || r.Reply.Proofs == nil || t.policy.ceiling(q.home()) != t.policy.ceiling(probe.Name) {
		return nil
	}
	l, _ := t.conclude(d.Name, probe, r)
	if l.Security != wire.Secure || l.Origin != cache.OriginNXDomain || isMadeUp(&l.Entry) {
		return nil
	}
	l.Name = q.Name
	l.Type = q.Type
	return &outcome{link: l, zone: d}
}
