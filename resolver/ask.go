package resolver

import (
	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// inquiry is one question to one zone: to the local copy, if it is the root and there is one, and then to its servers.
type inquiry struct {
	task    *task
	zone    *delegation
	request upstream.Request

	triedLocalRoot bool
	servers        *upstream.Inquiry // nil until they are needed
}

// inquire prepares to put q to the servers of d. The caller must close the inquiry.
func (t *task) inquire(d *delegation, q question) *inquiry {
	return &inquiry{task: t, zone: d, request: upstream.Request{
		Question:   q.Question,
		Subnet:     t.policy.subnetFor(q, d),
		Signatures: t.signaturesFor(q, d),
		Zone:       &d.Zone,
		Directory:  &directory{task: t, zone: d},
		Budget:     &t.budget.queries,
		Network:    t.network,
		Deadline:   t.deadline,
		Trace:      t.exchangeTracer(q, d),
	}}
}

// signaturesFor says how much q needs DO, from what is known of the zone without waiting.
func (t *task) signaturesFor(q question, d *delegation) upstream.Signatures {
	_, anchored := t.policy.anchors[d.Name]
	signed := anchored || wire.Find(d.extra, d.Name, wire.TypeDS) != nil
	switch anchor := t.policy.AnchorFor(q.home()); {
	case anchor == "" && !signed:
		return upstream.Unneeded
	case anchor == "", signed && (q.purpose == unchecked || q.purpose == glue):
		return upstream.Wanted // a client may validate for itself
	case d.Configured(), anchor.Below(d.Name):
		return upstream.Wanted // which zone the name is in is not known yet
	case !signed:
		return upstream.Unneeded
	}
	if top, known := t.recallStored(cutQuestion(d.Name)); known && top.Security == wire.Insecure {
		return upstream.Wanted // its DS records lead nowhere
	}
	return upstream.Required
}

// next returns a usable reply, or why there is none.
func (in *inquiry) next() (upstream.Response, *wire.Error) {
	t := in.task
	if r, ok := in.askLocalRoot(); ok {
		return r, nil
	}
	if in.servers == nil {
		in.servers = t.res.upstream.Ask(&in.request)
	}
	t.budget.awaited.add(in.zone)
	defer t.budget.awaited.remove(in.zone)
	r, failure := in.servers.Next()
	if failure == nil {
		t.noteContact(in.zone, in.request.Question, &r)
		return r, nil
	}
	switch failure.Cause {
	case upstream.OverBudget:
		t.hit(LimitQueries)
	case upstream.ZoneBusy:
		t.hit(LimitZoneFetches)
	}
	return r, failure.Err
}

func (in *inquiry) askLocalRoot() (r upstream.Response, ok bool) {
	localRoot, q := in.task.cfg.LocalRoot, in.request.Question
	if localRoot == nil || in.zone.Name != wire.Root || in.zone.Configured() || in.triedLocalRoot {
		return r, false
	}
	in.triedLocalRoot = true
	if m := localRoot(q); m != nil {
		r.Reply = reply.Classify(m, q, wire.Root, reply.Delegated)
	}
	if r.Reply.Usable() {
		in.task.traceLocalRoot(q, &r.Reply)
	}
	return r, r.Reply.Usable()
}

// decline says that the last reply was wrong, so that the next comes from another server.
func (in *inquiry) decline() {
	if in.servers != nil {
		in.servers.Decline()
	}
}

// requireSignatures says that the last reply, to a query without DO, cannot be judged.
func (in *inquiry) requireSignatures() { in.servers.RequireSignatures() }

func (in *inquiry) close() {
	if in.servers != nil {
		in.servers.Close()
	}
}

// blame puts a server last for a zone, after a reply of its own has turned out false.
func (t *task) blame(zone wire.Name, s upstream.Server) {
	servers := t.cache.Servers
	servers.ServiceFailed(cache.Service{Zone: zone, Addr: s.Target.Addr}, servers.Now())
}
