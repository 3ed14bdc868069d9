package server

import (
	"net/netip"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/local"
)

// MaxViews is what one byte of a packed reply's key can tell apart, less the default.
const MaxViews = 255

// View is the local data and the lists that some clients see.
type View struct {
	Name    string
	Clients []netip.Prefix
	Local   local.Sources
	Filter  block.Filter
}

// chooseView takes the first view that has the client. A listed proxy may name
// the client that it speaks for in a client-subnet option.
func (h *Handler) chooseView(x *exchange) {
	x.subject = x.origin.client
	if x.subnet.Bits() > 0 && contains(h.opts.Proxies, x.origin.client) {
		x.subject = x.subnet.Addr()
		x.scope = x.subnet.Bits()
	}
	x.view = 0
	for int(x.view) < len(h.opts.Views)-1 && !contains(h.opts.Views[x.view].Clients, x.subject) {
		x.view++
	}
}

func (h *Handler) defaultView() *View { return &h.opts.Views[len(h.opts.Views)-1] }

// noteClientRules is called before a reply is kept, so that hasOwnRule is on its guard by the time that one is found.
func (h *Handler) noteClientRules(view *View) {
	if !h.clientRules.Load() && view.Filter.HasClientRules() {
		h.clientRules.Store(true)
	}
}

// hasOwnRule reports whether a list singles out x's client, who then cannot have the replies kept for the others.
func (h *Handler) hasOwnRule(x *exchange) bool {
	return h.clientRules.Load() && h.opts.Views[x.view].Filter.ListsClient(x.subject)
}
