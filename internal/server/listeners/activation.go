package listeners

// Socket activation: serving the sockets that a service manager opened, and listen.dns beside them.

import (
	"fmt"
	"net/netip"
	"os"
	"slices"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/host/systemd"
	"github.com/rootward/rootward/transport"
)

// fromManager returns the listeners on the service manager's sockets.
func (ls list) fromManager() list {
	return slices.DeleteFunc(slices.Clone(ls), func(l listener) bool { return l.asked.IsValid() })
}

// adopt serves Do53 on the sockets that the service manager opened. They stay open for another try at starting.
func (o *opening) adopt(k kind, files []*os.File) error {
	if len(o.previous) > 0 {
		o.open = o.previous.fromManager()
		return nil
	}
	for _, f := range files {
		l, err := systemd.ServeSocket(o.server, f)
		if err != nil {
			return fmt.Errorf("the socket %s from the service manager: %w", f.Name(), err)
		}
		o.open = append(o.open, listener{socket: l, kind: k})
	}
	return nil
}

// openBesideSockets serves what listen.dns adds to the service manager's sockets. An address that
// cannot be had is no reason to leave this machine without DNS: a bridge, for one, comes up after us.
func (o *opening) openBesideSockets(k kind, cfg *config.Config) {
	for _, addr := range besideSockets(cfg, o.open) {
		if err := o.add(k, []netip.AddrPort{addr}); err != nil {
			o.unserved = append(o.unserved, err.Error())
		}
	}
}

// besideSockets returns the addresses of listen.dns that no socket of the manager's has. A wildcard cannot be
// bound beside those on one port, so there it stands for each address that the machine has now.
func besideSockets(cfg *config.Config, open list) (addrs []netip.AddrPort) {
	if !cfg.Given("listen.dns") {
		return nil
	}
	managers := open.fromManager()
	for _, address := range cfg.Listen.DNS {
		for _, addr := range address.Expand(dnsPort) {
			samePort := func(l listener) bool { return l.socket.Addr().Port() == addr.Port() }
			if addr.Addr().IsUnspecified() && slices.ContainsFunc(managers, samePort) {
				addrs = append(addrs, everyAddressFor(addr)...)
			} else {
				addrs = append(addrs, addr)
			}
		}
	}
	slices.SortFunc(addrs, netip.AddrPort.Compare)
	return slices.DeleteFunc(slices.Compact(addrs), func(addr netip.AddrPort) bool {
		return managers.receives(transport.Target{Addr: addr})
	})
}

func everyAddressFor(wildcard netip.AddrPort) (all []netip.AddrPort) {
	for _, addr := range localAddresses() {
		if addr.Is4() == wildcard.Addr().Is4() && addr.IsGlobalUnicast() {
			all = append(all, netip.AddrPortFrom(addr, wildcard.Port()))
		}
	}
	return all
}
