package listeners

// Moving a port from one listener to another, as from 127.0.0.1:53 to :53. The system will not have both open.

import (
	"errors"
	"io/fs"
	"net/netip"
	"slices"
	"time"

	"github.com/rootward/rootward/internal/host/systemd"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// displaceGrace is short because nobody is served on the port while the old listener gives its last replies.
const displaceGrace = 200 * time.Millisecond

// listenInPlace opens addr. If listeners of the last configuration are in the way, it closes them first.
func (o *opening) listenInPlace(k kind, addr netip.AddrPort) (*transport.Listener, error) {
	if k.protocol == wire.UDP {
		if socket := systemd.ServeKept(o.server, o.kept, addr); socket != nil {
			return socket, nil
		}
	}
	socket, err := k.listen(o.server, addr)
	hopeless := transport.IsNoRoute(err) || errors.Is(err, fs.ErrPermission)
	if err == nil || hopeless || o.purpose == following {
		return socket, err
	}
	inTheWay := slices.DeleteFunc(o.previous.except(o.open), func(l listener) bool { return !l.blocks(k, addr) })
	if len(inTheWay) == 0 {
		return nil, err
	}
	inTheWay.shutdown(displaceGrace)
	o.previous = o.previous.except(inTheWay)
	o.displaced = append(o.displaced, inTheWay...)
	return k.listen(o.server, addr)
}

func (l listener) blocks(k kind, addr netip.AddrPort) bool {
	overlap := includes(l.bound(), addr) || includes(addr, l.bound())
	return overlap && l.kind.sharesPortsWith(k)
}

// bound is the listener's address, with its zone as we wrote it.
func (l listener) bound() netip.AddrPort {
	if !l.asked.IsValid() {
		return l.socket.Addr()
	}
	return netip.AddrPortFrom(l.asked.Addr(), l.socket.Addr().Port())
}

// includes reports whether a socket bound to wide receives what is sent to narrow.
func includes(wide, narrow netip.AddrPort) bool {
	if wide.Addr().IsUnspecified() {
		return wide.Port() == narrow.Port() && wide.Addr().Is4() == narrow.Addr().Is4()
	}
	return wide == narrow
}

// sharesPortsWith is false if one kind uses only UDP and the other only TCP.
func (k kind) sharesPortsWith(other kind) bool {
	bothUDP := k.usesUDP() && other.usesUDP()
	bothTCP := k.usesTCP() && other.usesTCP()
	return bothUDP || bothTCP
}

func (k kind) usesUDP() bool { return k.protocol != wire.DoT && k.protocol != wire.TCP }
func (k kind) usesTCP() bool { return k.protocol != wire.DoQ }

// restore opens again, in their old order, the listeners that gave way to a configuration which then failed.
func (s *Set) restore(displaced list) {
	var open list
	for _, l := range s.current() {
		if displaced.has(l) {
			socket, err := l.kind.listen(l.server, l.bound())
			if err != nil {
				s.opts.Log.Error("a listener was closed for the reload, and cannot be opened again", "error", err)
				continue
			}
			l.socket = socket
		}
		open = append(open, l)
	}
	s.store(open)
}
