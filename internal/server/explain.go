package server

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// Treatment is what the handler does with a question.
type Treatment string

// Treatments.
const (
	Resolved Treatment = "resolved" // no rule is about it
	Local    Treatment = "local"    // local data answers it, so the lists are not asked
	Blocked  Treatment = "blocked"
	Allowed  Treatment = "allowed" // an exception covers it
	Paused   Treatment = "paused"  // it will be blocked when the pause ends
)

// Explanation is what the handler does with one client's question, and why.
type Explanation struct {
	Treatment Treatment `json:"outcome"`
	block.Reason
	// Unresolved says why the name could not be resolved, so that its aliases are unknown.
	Unresolved string `json:"unresolved,omitempty"`
}

// Asker is whom an explanation is for. The zero value is a client of the default view that no rule singles out.
type Asker struct {
	Client netip.Addr
	// View, if set, is taken in place of the one that Client is in.
	View string
}

// ErrNoSuchView is for an Asker whose view is not configured.
var ErrNoSuchView = errors.New("there is no such view")

// Explain answers q as it would a client's query, resolving it if need be, and tells what was decided.
// Nothing is counted or logged.
func (h *Handler) Explain(ctx context.Context, q wire.Question, who Asker) (Explanation, error) {
	view, client, err := h.viewFor(who)
	if err != nil {
		return Explanation{}, err
	}
	return h.explainIn(ctx, view, q, client), nil
}

// viewFor returns who's view and address. That is the unspecified one if who has none.
func (h *Handler) viewFor(who Asker) (*View, netip.Addr, error) {
	client := who.Client.Unmap().WithZone("")
	view := h.ViewOf(client)
	if who.View != "" {
		i := slices.IndexFunc(h.opts.Views, func(v View) bool { return v.Name == who.View })
		if i < 0 {
			return nil, client, fmt.Errorf("%w: %.60q", ErrNoSuchView, who.View)
		}
		view = &h.opts.Views[i]
	}
	return view, cmp.Or(client, netip.IPv6Unspecified()), nil
}

// ExplainAll explains q for who. If who is the zero Asker, the views that decide otherwise follow.
func (h *Handler) ExplainAll(ctx context.Context, q wire.Question, who Asker) ([]Explanation, error) {
	first, err := h.Explain(ctx, q, who)
	if err != nil {
		return nil, err
	}
	all := []Explanation{first}
	for i := 0; who == (Asker{}) && i < len(h.opts.Views)-1; i++ {
		if e := h.explainIn(ctx, &h.opts.Views[i], q, netip.IPv6Unspecified()); !e.agreesWith(first) {
			all = append(all, e)
		}
	}
	return all, nil
}

func (e Explanation) agreesWith(other Explanation) bool {
	e.View = other.View
	return e.Treatment == other.Treatment && e.Reason == other.Reason
}

func (h *Handler) explainIn(ctx context.Context, view *View, q wire.Question, client netip.Addr) Explanation {
	now := h.rehearse(ctx, view, q, client)
	if now.Treatment == Blocked || !view.Filter.IsPaused() {
		return now
	}
	unpaused := *view
	unpaused.Filter.Paused = nil
	later := h.rehearse(ctx, &unpaused, q, client)
	if later.Treatment != Blocked {
		return now
	}
	later.Treatment = Paused
	return later
}

// rehearse takes q through the steps of a query that has no packed reply.
func (h *Handler) rehearse(ctx context.Context, view *View, q wire.Question, client netip.Addr) Explanation {
	var in answering
	var r result
	h.await(ctx, func(ask resolve) (complete bool) {
		in = answering{handler: h, view: view, asked: q.Name, subject: client, recurse: true, ask: ask}
		r, complete = in.follow(resolver.Query{Question: q, Subnet: netip.PrefixFrom(client, client.BitLen())})
		return complete
	})
	e := Explanation{Treatment: Resolved, Reason: view.Filter.Reason(in.decision)}
	switch {
	case in.decision.Blocked():
		e.Treatment = Blocked
	case in.decision.Allowed():
		e.Treatment = Allowed
	case r.authoritative || r.source == observe.FromLocal:
		e.Treatment = Local
	case r.answer.Rcode == wire.ServFail && r.answer.Err != nil:
		e.Unresolved = r.answer.Err.Text
	}
	return e
}

// String completes a sentence that begins with the name and "is".
func (e Explanation) String() string {
	switch e.Treatment {
	case Blocked, Allowed:
		return fmt.Sprintf("%s by %s%s", e.Treatment, e.List, e.details())
	case Paused:
		return fmt.Sprintf("not blocked until the pause ends, and then by %s%s", e.List, e.details())
	case Local:
		return "not blocked: it is answered from local data"
	case Resolved:
	}
	if e.Unresolved != "" {
		return "not blocked, but it does not resolve, so its aliases are unknown: " + e.Unresolved
	}
	return "not blocked"
}

func (e Explanation) details() string {
	var parts []string
	if e.Rule != "" {
		parts = append(parts, "the rule "+e.Rule)
	}
	if e.Alias != "" {
		parts = append(parts, "for its alias "+e.Alias)
	}
	if parts == nil {
		return ""
	}
	return " (" + strings.Join(parts, ", ") + ")"
}
