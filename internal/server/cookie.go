package server

import (
	"crypto/subtle"
	"encoding/binary"
	"net/netip"

	"github.com/dchest/siphash"

	"github.com/rootward/rootward/wire"
)

// The server cookie of RFC 9018 §4: version, three reserved bytes, a time and a hash.
const (
	clientCookieLen = 8
	cookieLen       = clientCookieLen + 16
	cookieVersion   = 1

	// Places in the whole cookie.
	cookieStampAt = 12
	cookieHashAt  = 16

	// Any server's cookie, with the client's before it, has such a length (RFC 7873 §4).
	minFullCookieLen = 16
	maxFullCookieLen = 40

	// In seconds.
	maxCookieAge  = 3600
	maxCookieSkew = 300
)

func wellFormedCookie(c []byte) bool {
	if len(c) == clientCookieLen {
		return true
	}
	return len(c) >= minFullCookieLen && len(c) <= maxFullCookieLen
}

// cookieAt returns the whole cookie that x's client would be given at the time stamp.
func cookieAt(secret *[16]byte, x *exchange, stamp uint32) (cookie [cookieLen]byte) {
	copy(cookie[:], x.cookie[:clientCookieLen])
	cookie[clientCookieLen] = cookieVersion
	binary.BigEndian.PutUint32(cookie[cookieStampAt:], stamp)
	hash := cookieHash(secret, cookie[:], x.origin.client)
	copy(cookie[cookieHashAt:], hash[:])
	return cookie
}

// cookieHash covers the cookie up to its hash, and the client's address.
func cookieHash(secret *[16]byte, cookie []byte, client netip.Addr) (hash [cookieLen - cookieHashAt]byte) {
	var input [cookieHashAt + 16]byte
	copy(input[:], cookie[:cookieHashAt])
	addr, size := client.As16(), client.BitLen()/8
	copy(input[cookieHashAt:], addr[len(addr)-size:])
	k0, k1 := binary.LittleEndian.Uint64(secret[:]), binary.LittleEndian.Uint64(secret[8:])
	binary.LittleEndian.PutUint64(hash[:], siphash.Hash(k0, k1, input[:cookieHashAt+size]))
	return hash
}

// judgeCookie answers a query that has no question, and only asks for a cookie or tries one (RFC 7873 §5.4).
func (h *Handler) judgeCookie(x *exchange) wire.Rcode {
	if len(x.cookie) == clientCookieLen || h.validCookie(x) {
		return wire.NoError
	}
	return wire.BadCookie
}

func (h *Handler) validCookie(x *exchange) bool {
	if len(x.cookie) != cookieLen {
		return false
	}
	stamp := binary.BigEndian.Uint32(x.cookie[cookieStampAt:])
	age := int32(uint32(x.origin.arrived.Unix()) - stamp)
	if age > maxCookieAge || age < -maxCookieSkew {
		return false
	}
	if cookieIsFrom(&h.opts.CookieSecret, x) {
		return true
	}
	previous := &h.opts.PreviousCookieSecret
	return *previous != [16]byte{} && cookieIsFrom(previous, x)
}

// cookieIsFrom hashes the reserved bytes as they came: another server with our secret may set them (RFC 9018 §4.2).
func cookieIsFrom(secret *[16]byte, x *exchange) bool {
	want := cookieHash(secret, x.cookie, x.origin.client)
	return subtle.ConstantTimeCompare(want[:], x.cookie[cookieHashAt:]) == 1
}
