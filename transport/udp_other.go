//go:build !linux

package transport

import (
	"net"
	"net/netip"
)

func listenUDPGroup(addr netip.AddrPort) ([]*net.UDPConn, error) { return listenOneUDP(addr) }

func (l *Listener) readUDP(socket *net.UDPConn) { l.readSingly(socket) }

func prepareForReplies(*net.UDPConn) {}
