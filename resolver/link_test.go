package resolver_test

import (
	"context"
	"testing"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/transport"
)

// onlyLink is a network that can be reached by one link alone.
type onlyLink struct {
	*world
	name string
}

func (n onlyLink) Exchange(ctx context.Context, to transport.Target, query []byte) ([]byte, error) {
	if to.Link != n.name {
		n.t.Errorf("a query to %s is tied to %q", to, to.Link)
	}
	return n.Net.Exchange(ctx, to, query)
}

func TestZonesBelowAStubAreAskedByItsLinkToo(t *testing.T) {
	scenario(t, func(w *world) {
		office := w.Zone("a.example", "", testnet.NotDelegated())
		w.Zone("sub.a.example", site)
		stub := w.forward("a.example", office.Servers[0])
		stub.Forward = false
		stub.Insecure = true
		stub.Link = "tun0"
		w.cfg.Exchanger = onlyLink{w, "tun0"}
		w.ask("www.sub.a.example").has(address)
	})
}
