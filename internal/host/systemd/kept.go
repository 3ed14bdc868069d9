package systemd

// systemd keeps sockets open from one run of a service to the next, so that queries wait and are not refused.

import (
	"net"
	"net/netip"
	"os"

	"github.com/rootward/rootward/transport"
)

const keptName = "kept"

// SplitKept tells the sockets of a socket unit from those that an earlier run has had kept.
func SplitKept(inherited []*os.File) (ofUnit, kept []*os.File) {
	for _, f := range inherited {
		if f.Name() == keptName {
			kept = append(kept, f)
		} else {
			ofUnit = append(ofUnit, f)
		}
	}
	return ofUnit, kept
}

// ReleaseKept has systemd close its copies, or an address would stay taken after a reload had dropped it.
func ReleaseKept() { notify("FDSTOREREMOVE=1\nFDNAME=" + keptName) }

// ServeKept serves Do53 on copies of those sockets that are bound to addr. It returns nil if there are none.
func ServeKept(server *transport.Server, kept []*os.File, addr netip.AddrPort) *transport.Listener {
	var stream net.Listener
	var sockets []*net.UDPConn
	for _, f := range kept {
		if packets, err := net.FilePacketConn(f); err == nil {
			if socket, ok := packets.(*net.UDPConn); ok && socket.LocalAddr().String() == addr.String() {
				sockets = append(sockets, socket)
			} else {
				_ = packets.Close()
			}
		} else if l, err := net.FileListener(f); err == nil {
			if stream == nil && l.Addr().String() == addr.String() {
				stream = l
			} else {
				_ = l.Close()
			}
		}
	}
	if stream == nil && sockets == nil {
		return nil
	}
	return server.ServeDo53(stream, sockets...)
}
