package iterate

import (
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

// zoneQuestion is one question to one zone: to the local copy, if it is the root and there is one,
// and then to its servers.
type zoneQuestion struct {
	walk      *walk
	directory directory
	request   upstream.Request
	wait      wait

	triedLocalRoot bool
	// lacksEDNS says that it has failed, and that the servers might have answered without EDNS.
	lacksEDNS bool
	servers   *upstream.Inquiry // nil until they are needed
}

// ask prepares to put q to the servers of d. The caller must close the result.
func (w *walk) ask(d *delegation, q store.Question) *zoneQuestion {
	f := w.fetcher
	z := &zoneQuestion{walk: w, directory: directory{fetcher: f, zone: d}, wait: wait{zone: d.Zone}}
	z.request = upstream.Request{
		Question:    q.Question,
		Subnet:      f.view.Policy.SubnetFor(q.Subnet, d.Zone),
		Signatures:  signaturesFor(f, q, d),
		Minimised:   q.Purpose == store.Referral,
		Partition:   f.view.Policy.Partition(),
		Client:      f.job.Query.Client,
		Speculative: f.job.Kind.isSpeculative(),
		Stop:        f.place.wanted.Done(),
		Zone:        d.Zone,
		Directory:   &z.directory,
		Budget:      &f.job.budget.queries,
		Network:     f.job.network,
		Deadline:    f.deadline,
	}
	z.request.TrustForwarder = leavesValidationToForwarder(f, q, d)
	z.request.HasAlternative = mayRecurseInstead(f, q, d)
	if f.tracer != nil {
		z.request.Trace = func(x upstream.Exchange) { f.tracer.Query(z.request.Question, d.Name, x) }
	}
	return z
}

// signaturesFor says how much q needs DO, from what is known of the zone without waiting.
func signaturesFor(f *Fetcher, q store.Question, d *delegation) upstream.Signatures {
	_, anchored := f.view.Policy.AnchorAt(d.Name)
	signed := anchored || d.hasDS()
	isUnvalidated := q.Purpose == store.Unchecked || q.Purpose == store.Glue || q.Purpose == store.Referral
	switch anchor := f.view.Policy.AnchorFor(q.Home()); {
	case anchor == "" && !signed:
		return upstream.Unneeded
	case anchor == "", signed && isUnvalidated:
		return upstream.Wanted // a client may validate for itself
	case d.Configured(), anchor.Below(d.Name):
		return upstream.Wanted // which zone the name is in is not known yet
	case !signed:
		return upstream.Unneeded
	}
	if isKnownUnsigned(f, q.Home(), d.Name) {
		return upstream.Wanted
	}
	return upstream.Required
}

// isKnownUnsigned reports whether the chain of trust is known to end between zone and name. The zone's own DS records
// may lead nowhere, or its servers may hold an unsigned child too.
func isKnownUnsigned(f *Fetcher, name, zone wire.Name) bool {
	for labels := zone.Labels(); labels <= name.Labels(); labels++ {
		cut, known := f.view.Stored(store.AskCut(name.Suffix(labels)))
		if !known || cut.Security != wire.Secure {
			return cut.Security == wire.Insecure
		}
	}
	return false
}

// next returns a usable reply, or else the link that says why there is none.
func (z *zoneQuestion) next() (*upstream.Response, store.Link) {
	if r := z.askLocalRoot(); r != nil {
		return r, store.Link{}
	}
	f := z.walk.fetcher
	if z.servers == nil {
		z.servers = f.walker.cfg.Upstream.Ask(&z.request)
	}
	f.progress.begin(&z.wait)
	r, failure := z.servers.Next()
	f.progress.end(&z.wait)
	if failure != nil {
		z.lacksEDNS = failure.Cause == upstream.NoEDNS
		return nil, store.Failure(failure.Err, z.causeOf(failure))
	}
	z.walk.contacts = append(z.walk.contacts, Contact{z.request.Zone, z.request.Question, &r})
	return &r, store.Link{}
}

func (z *zoneQuestion) causeOf(failure *upstream.Failure) store.Cause {
	limits := &z.walk.fetcher.view.Store.Counters.Limits
	switch failure.Cause {
	case upstream.NoAnswer, upstream.NoEDNS:
		return z.directory.search.cause()
	case upstream.OverBudget:
		limits.Queries.Add(1)
		return max(store.OfQuestion, z.directory.search.cause())
	case upstream.ZoneBusy:
		limits.ZoneFetches.Add(1)
	}
	return store.Shed
}

// askLocalRoot returns nil unless the local copy of the root zone has a usable reply.
func (z *zoneQuestion) askLocalRoot() *upstream.Response {
	f, q, zone := z.walk.fetcher, z.request.Question, z.request.Zone
	localRoot := f.walker.cfg.LocalRoot
	if localRoot == nil || zone.Name != wire.Root || zone.Configured() || z.triedLocalRoot {
		return nil
	}
	z.triedLocalRoot = true
	m := localRoot(q)
	if m == nil {
		return nil
	}
	r := reply.Classify(m, q, wire.Root, reply.Delegated)
	if !r.Usable() {
		return nil
	}
	if f.tracer != nil {
		f.tracer.LocalRoot(q, r)
	}
	return &upstream.Response{Reply: r}
}

// decline says that the last reply made a link that failed, so that the next comes from another server.
func (z *zoneQuestion) decline(failed *store.Link) {
	if failed.Security == wire.Bogus {
		z.wait.rejected = failed.Err
	}
	if z.servers != nil {
		z.servers.Decline()
	}
}

// requireSignatures says that the last reply, to a query without DO, cannot be judged.
func (z *zoneQuestion) requireSignatures() { z.servers.RequireSignatures() }

func (z *zoneQuestion) close() {
	if z.servers != nil {
		z.servers.Close()
	}
}
