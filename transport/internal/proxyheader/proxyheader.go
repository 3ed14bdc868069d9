// Package proxyheader reads the header of the PROXY protocol, version 2, by which a proxy names its client.
// See https://www.haproxy.org/download/3.0/doc/proxy-protocol.txt, §2.2.
//
// It exists because github.com/pires/go-proxyproto allocates for each datagram.
package proxyheader

import (
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
)

// MaxLen bounds a header, with its optional fields (TLVs), which are skipped.
const MaxLen = 2048

const (
	signature = "\r\n\r\n\x00\r\nQUIT\n"

	// The fixed part is the signature and these fields.
	commandAt = len(signature)
	familyAt  = commandAt + 1
	lengthAt  = familyAt + 1
	fixedLen  = lengthAt + 2

	// Commands, with the version in their upper half.
	commandLocal = 0x20
	commandProxy = 0x21

	tcp4 = 0x11
	udp4 = 0x12
	tcp6 = 0x21
	udp6 = 0x22

	ipv4Len = 4
	ipv6Len = 16
	portLen = 2
)

var (
	errMissing = errors.New("there is no PROXY v2 header")
	errTooLong = errors.New("the PROXY header is too long")
	errCut     = errors.New("the PROXY header is cut short")
	errCommand = errors.New("the PROXY header has an unknown version or command")
	errFamily  = errors.New("the PROXY header names no IP client")
)

// StartsWith reports whether a header begins with this byte. A TLS handshake does not.
func StartsWith(first byte) bool { return first == signature[0] }

// Cut returns the client that a datagram's header names, and what follows the header. It does not allocate.
// The client is proxy itself if the header says so, as that of a health check does.
func Cut(datagram []byte, proxy netip.AddrPort) (client netip.AddrPort, rest []byte, err error) {
	size, err := sizeOf(datagram)
	if err != nil {
		return client, nil, err
	}
	if len(datagram) < size {
		return client, nil, errCut
	}
	client, err = clientIn(datagram[:size], proxy)
	return client, datagram[size:], err
}

// Read is Cut for a stream. It reads nothing beyond the header.
func Read(stream io.Reader, proxy netip.AddrPort) (client netip.AddrPort, err error) {
	header := make([]byte, fixedLen)
	if _, err := io.ReadFull(stream, header); err != nil {
		return client, err
	}
	size, err := sizeOf(header)
	if err != nil {
		return client, err
	}
	header = append(header, make([]byte, size-fixedLen)...)
	if _, err := io.ReadFull(stream, header[fixedLen:]); err != nil {
		return client, err
	}
	return clientIn(header, proxy)
}

// sizeOf returns the length of a whole header, given its start.
func sizeOf(start []byte) (int, error) {
	if len(start) < fixedLen || string(start[:len(signature)]) != signature {
		return 0, errMissing
	}
	size := fixedLen + int(binary.BigEndian.Uint16(start[lengthAt:]))
	if size > MaxLen {
		return 0, errTooLong
	}
	return size, nil
}

func clientIn(header []byte, proxy netip.AddrPort) (netip.AddrPort, error) {
	if header[commandAt] == commandLocal {
		return proxy, nil
	}
	if header[commandAt] != commandProxy {
		return netip.AddrPort{}, errCommand
	}
	switch header[familyAt] {
	case tcp4, udp4:
		return sourceIn(header[fixedLen:], ipv4Len)
	case tcp6, udp6:
		return sourceIn(header[fixedLen:], ipv6Len)
	}
	return netip.AddrPort{}, errFamily // to fall back on the proxy would lend its rights to an unknown client
}

// sourceIn reads a block of source address, destination address, source port and destination port.
func sourceIn(block []byte, addrLen int) (netip.AddrPort, error) {
	if len(block) < 2*(addrLen+portLen) {
		return netip.AddrPort{}, errCut
	}
	addr, _ := netip.AddrFromSlice(block[:addrLen])
	return netip.AddrPortFrom(addr.Unmap(), binary.BigEndian.Uint16(block[2*addrLen:])), nil
}
