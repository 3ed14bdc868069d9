package server

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/wire"
)

// Outcome is what the handler does with a question.
type Outcome string

// Outcomes.
const (
	Resolved Outcome = "resolved" // no rule is about it
	Local    Outcome = "local"    // local data answers it, so the lists are not asked
	Blocked  Outcome = "blocked"
	Allowed  Outcome = "allowed" // an exception covers it
	Paused   Outcome = "paused"  // it will be blocked when the pause ends
)

// Verdict is what the handler does with one client's question, and why.
type Verdict struct {
	Outcome Outcome `json:"outcome"`
	block.Reason
	// Unresolved says why the name could not be resolved, so that its aliases are unknown.
	Unresolved string `json:"unresolved,omitempty"`
}

// Asker is whom a verdict is for. The zero value is a client of the default view that no rule singles out.
type Asker struct {
	Client netip.Addr
	// View, if set, is taken in place of the one that Client is in.
	View string
}

// ErrNoSuchView is for an Asker whose view is not configured.
var ErrNoSuchView = errors.New("there is no such view")

// Verdict answers q as it would a client's query, resolving it if need be, and tells what was decided.
// Nothing is counted or logged.
func (h *Handler) Verdict(ctx context.Context, q wire.Question, who Asker) (Verdict, error) {
	client := who.Client.Unmap().WithZone("")
	view := h.viewOf(client)
	if who.View != "" {
		i := slices.IndexFunc(h.opts.Views, func(v View) bool { return v.Name == who.View })
		if i < 0 {
			return Verdict{}, fmt.Errorf("%w: %.60q", ErrNoSuchView, who.View)
		}
		view = uint8(i)
	}
	return h.verdictIn(ctx, &h.opts.Views[view], q, client), nil
}

// Verdicts returns the Verdict for who. If who is the zero Asker, those of the views that decide otherwise follow.
func (h *Handler) Verdicts(ctx context.Context, q wire.Question, who Asker) ([]Verdict, error) {
	first, err := h.Verdict(ctx, q, who)
	if err != nil {
		return nil, err
	}
	all := []Verdict{first}
	for i := 0; who == (Asker{}) && i < len(h.opts.Views)-1; i++ {
		if v := h.verdictIn(ctx, &h.opts.Views[i], q, who.Client); !v.agreesWith(first) {
			all = append(all, v)
		}
	}
	return all, nil
}

func (v Verdict) agreesWith(other Verdict) bool {
	v.View = other.View
	return v.Outcome == other.Outcome && v.Reason == other.Reason
}

func (h *Handler) verdictIn(ctx context.Context, view *View, q wire.Question, client netip.Addr) Verdict {
	now := h.rehearse(ctx, view, q, client)
	if now.Outcome == Blocked || !view.Filter.IsPaused() {
		return now
	}
	unpaused := *view
	unpaused.Filter.Paused = nil
	later := h.rehearse(ctx, &unpaused, q, client)
	if later.Outcome != Blocked {
		return now
	}
	later.Outcome = Paused
	return later
}

// rehearse takes q through the steps of a query that has no packed reply.
func (h *Handler) rehearse(ctx context.Context, view *View, q wire.Question, client netip.Addr) Verdict {
	if !client.IsValid() {
		client = netip.IPv6Unspecified()
	}
	ask := h.waiting(ctx, time.Now())
	in := inquiry{handler: h, view: view, asked: q.Name, subject: client, recurse: true, ask: ask}
	r, _ := in.follow(resolver.Query{Question: q, Subnet: netip.PrefixFrom(client, client.BitLen())})
	v := Verdict{Outcome: Resolved, Reason: view.Filter.Reason(in.verdict)}
	switch {
	case in.verdict.Blocked():
		v.Outcome = Blocked
	case in.verdict.Allowed():
		v.Outcome = Allowed
	case r.authoritative || r.source == observe.FromLocal:
		v.Outcome = Local
	case r.answer.Rcode == wire.ServFail && r.answer.Err != nil:
		v.Unresolved = r.answer.Err.Text
	}
	return v
}

// String completes a sentence that begins with the name and "is".
func (v Verdict) String() string {
	switch v.Outcome {
	case Blocked, Allowed:
		return fmt.Sprintf("%s by %s%s", v.Outcome, v.List, v.details())
	case Paused:
		return fmt.Sprintf("not blocked until the pause ends, and then by %s%s", v.List, v.details())
	case Local:
		return "not blocked: it is answered from local data"
	case Resolved:
	}
	if v.Unresolved != "" {
		return "not blocked, but it does not resolve, so its aliases are unknown: " + v.Unresolved
	}
	return "not blocked"
}

func (v Verdict) details() string {
	var parts []string
	if v.Rule != "" {
		parts = append(parts, "the rule "+v.Rule)
	}
	if v.Alias != "" {
		parts = append(parts, "for its alias "+v.Alias)
	}
	if parts == nil {
		return ""
	}
	return " (" + strings.Join(parts, ", ") + ")"
}
