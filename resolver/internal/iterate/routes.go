package iterate

// What the walk does differently under a stub or a forward.

import (
	"strings"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/store"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/resolver/internal/validate"
	"github.com/rootward/rootward/wire"
)

// mayRecurseInstead reports whether q is resolved from the root if the servers of d fail.
// A special-use name never is, since only its route lets it leave this machine.
func mayRecurseInstead(f *Fetcher, q store.Question, d *delegation) bool {
	if !d.orRecurse || f.walker.cfg.SpecialUse == nil {
		return d.orRecurse
	}
	special, _ := f.walker.cfg.SpecialUse.Answer(q.Question, f.view.Policy.Without(d.Name).HasRoute)
	return special == nil
}

// recurseInstead walks as if the route that has failed did not exist, as do the lookups that this needs.
func (w *walk) recurseInstead(failed *ending) *ending {
	w.recursedInstead = true // or two routes that have failed would each lead to the other
	routed := w.fetcher
	defer func() { w.fetcher = routed }()
	w.fetcher = new(*routed)
	w.fetcher.view.Policy = routed.view.Policy.Without(failed.zone.Name)
	return w.run()
}

// leavesValidationToForwarder is true in a route that is marked insecure. A negative trust anchor is another matter:
// it is for a zone that the forwarder would fail to validate too.
func leavesValidationToForwarder(f *Fetcher, q store.Question, d *delegation) bool {
	return d.insecure && f.view.Policy.AnchorFor(q.Home()) == ""
}

// explainRouted adds to a judged entry what a forwarder has said about it, and what may mend it if it is bogus.
func explainRouted(f *Fetcher, q store.Question, r *upstream.Response, e *cache.Entry) {
	isOfChainOfTrust := q.Type == wire.TypeDS || q.Type == wire.TypeDNSKEY
	switch {
	case e.Security == wire.Bogus && r.ForwardersError != nil:
		e.Err = withRemark(e.Err, r.ForwardersError.Text)
	case e.Security == wire.Bogus:
		e.Err = withRemark(e.Err, adviceFor(f, q.Home()))
	case r.ForwardersError != nil && e.Security != wire.Indeterminate && !isOfChainOfTrust:
		e.Err = r.ForwardersError
	}
}

const advicePrefix = "for a private zone, "

// adviceFor returns the setting that turns validation off for a name of a route. It is empty for other names.
func adviceFor(f *Fetcher, name wire.Name) string {
	route := f.view.Policy.Route(name)
	switch {
	case route == nil:
		return ""
	case f.view.Policy.HasConfiguredRoute(name) && route.Role == reply.Stub:
		return advicePrefix + `give the stub for ` + route.Name.String() + ` "insecure: true"`
	case f.view.Policy.HasConfiguredRoute(name):
		return advicePrefix + `give the forward for ` + route.Name.String() + ` "insecure: true"`
	}
	tld := name.Suffix(min(name.Labels(), 1))
	if cut, _ := f.view.Stored(store.AskCut(tld)); validate.StartsNoZone(&cut.Entry) {
		return advicePrefix + "list " + tld.String() + " in dnssec.insecure"
	}
	if route.Link != "" {
		return advicePrefix + `add a forward with "insecure: true, link: ` + route.Link + `"`
	}
	return ""
}

// withRemark adds none to an error that has had advice already, further up the chain of trust.
func withRemark(err *wire.Error, remark string) *wire.Error {
	if remark == "" || strings.Contains(err.Text, advicePrefix) {
		return err
	}
	return &wire.Error{Code: err.Code, Text: err.Text + "; " + remark}
}
