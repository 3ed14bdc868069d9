package transport

// Only the first fragment of a reply holds its port and ID, so a forger can supply the rest without
// guessing either. RFC 9715 §3.2 therefore advises against believing a reply that came in fragments.

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/rootward/rootward/wire"
)

// wholeOverhead is the headers of IPv6, fragmentation and UDP. Some translators
// put a fragment header on a packet that is whole (RFC 6946), which does no harm.
const wholeOverhead = 40 + 8 + 8

// fragmentNotice is the control message that comes with a reassembled datagram.
type fragmentNotice struct {
	header  unix.Cmsghdr
	largest int32 // the size of the largest fragment, with its headers
}

// askForFragmentNotices does nothing on a kernel before 4.10.
func askForFragmentNotices(fd uintptr, server netip.AddrPort) {
	if server.Addr().Is4() {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVFRAGSIZE, 1)
	} else {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IPV6, unix.IPV6_RECVFRAGSIZE, 1)
	}
}

// expect has a call of recvmsg with msg fill in the notice.
func (n *fragmentNotice) expect(msg *unix.Msghdr) {
	*n = fragmentNotice{}
	msg.Control = (*byte)(unsafe.Pointer(n))
	msg.SetControllen(int(unsafe.Sizeof(*n)))
}

// showsPieces reports whether the datagram that the notice came with was in more than one packet.
func (n *fragmentNotice) showsPieces(datagram []byte) bool {
	// A forger can pad a piece with IPv6 options to the size of the whole. So the size
	// is believed only of a reply that fits every IPv6 link, which no server there splits.
	whole := int(n.largest) == len(datagram)+wholeOverhead && len(datagram) <= wire.UDPSize
	return n.largest > 0 && !whole
}

// truncatedReply says nothing but that the query must be sent over TCP.
func truncatedReply(query []byte) []byte {
	reply := bytes.Clone(query)
	flags := binary.BigEndian.Uint16(reply[2:])
	binary.BigEndian.PutUint16(reply[2:], flags|uint16(wire.QR|wire.TC))
	return reply
}
