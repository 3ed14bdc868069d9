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
	x.view = h.viewOf(x.subject)
}

func (h *Handler) viewOf(client netip.Addr) (view uint8) {
	for int(view) < len(h.opts.Views)-1 && !contains(h.opts.Views[view].Clients, client) {
		view++
	}
	return view
}

// ViewOf returns the view that a client is in.
func (h *Handler) ViewOf(client netip.Addr) *View { return &h.opts.Views[h.viewOf(client)] }

func (h *Handler) defaultView() *View { return &h.opts.Views[len(h.opts.Views)-1] }
