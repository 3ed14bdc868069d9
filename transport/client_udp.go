package transport

import (
	"bytes"
	"context"
	"net/netip"

	"github.com/rootward/rootward/wire"
)

// maxDatagram is what is read of a UDP reply: more than we ever ask for, since some servers send more.
const maxDatagram = 4096

// exchangeUDP connects its socket, so that the kernel drops datagrams from any other address.
func exchangeUDP(ctx context.Context, source origin, addr netip.AddrPort, query []byte) ([]byte, error) {
	conn, err := dialUDP(source, addr)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.SetDeadline(longAgo()) })()
	if _, err := conn.Write(query); err != nil {
		return nil, err
	}
	var buf [maxDatagram]byte
	for {
		n, err := conn.Read(buf[:])
		switch {
		case err != nil && ctx.Err() != nil:
			return nil, ctx.Err()
		case err != nil:
			return nil, err
		case wire.Answers(buf[:n], query):
			return keepDatagram(buf[:n]), nil
		}
	}
}

// keepDatagram copies a reply out of the read buffer, marking it truncated if it filled that.
func keepDatagram(reply []byte) []byte {
	if len(reply) == maxDatagram {
		reply[2] |= byte(wire.TC >> 8)
	}
	return bytes.Clone(reply)
}
