// Package systemd is the daemon's side of running under systemd: it reports
// the daemon's state, and serves the sockets that were opened for it.
package systemd

import (
	"net"
	"os"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/rootward/rootward/transport"
)

// NotifyReady tells systemd, if it started us, that queries are being answered.
func NotifyReady() { notify(daemon.SdNotifyReady) }

// NotifyStopping tells systemd, if it started us, that we are shutting down.
func NotifyStopping() { notify(daemon.SdNotifyStopping) }

func notify(state string) { _, _ = daemon.SdNotify(false, state) }

// ServeSocket serves Do53 on a copy of a UDP or stream socket. The caller still closes f.
func ServeSocket(server *transport.Server, f *os.File) (*transport.Listener, error) {
	if packets, err := net.FilePacketConn(f); err == nil {
		if socket, ok := packets.(*net.UDPConn); ok {
			return server.ServeDo53(nil, socket), nil
		}
		_ = packets.Close()
	}
	stream, err := net.FileListener(f)
	if err != nil {
		return nil, err
	}
	return server.ServeDo53(stream), nil
}
