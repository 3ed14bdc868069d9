package upstream

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

// The lengths of cookies (RFC 7873 §4).
const (
	clientCookieLen    = 8
	minServerCookieLen = 8
	maxServerCookieLen = 32
)

// outgoing is an attempt on its way. It belongs to the goroutine that waits for the reply.
type outgoing struct {
	client  *Client
	req     *Request
	attempt *attempt
	// via is the attempt's, with what a strict stub's certificate is held to.
	via          *transport.Target
	serverCookie string

	message []byte
	began   time.Time
}

// randomID is unpredictable, as is the letter case below: math/rand/v2 is ChaCha8 seeded by the system.
func randomID() uint16 { return uint16(rand.Uint32()) }

func (o *outgoing) pack() []byte {
	q, f := o.req.Question, o.attempt.form
	counts := [4]uint16{1, 0, 0, 0}
	if f.hasEDNS() {
		counts[3] = 1
	}
	query := wire.AppendHeader(make([]byte, 0, 32+len(q.Name)), randomID(), o.flags(), wire.NoError, counts)
	query = append(query, q.Name...)
	if f.mixesCase() {
		mixCase(query[wire.HeaderLen:])
	}
	query = binary.BigEndian.AppendUint16(query, uint16(q.Type))
	query = binary.BigEndian.AppendUint16(query, wire.ClassIN)
	if f.hasEDNS() {
		query = wire.AppendOPT(query, wire.EDNS{Size: wire.UDPSize, DO: true, Options: o.options()}, wire.NoError)
	}
	return query
}

func (o *outgoing) flags() wire.Flags {
	switch {
	case o.req.Zone.Role != reply.Forwarder:
		return 0
	case o.client.cfg.TrustForwarders, o.req.TrustForwarder:
		return wire.RD
	}
	return wire.RD | wire.CD // we judge for ourselves (RFC 6840 §5.9)
}

func isLetter(c byte) bool { return 'a' <= c && c <= 'z' }

func hasLetters(name wire.Name) bool {
	return strings.ContainsFunc(string(name), func(c rune) bool { return 'a' <= c && c <= 'z' })
}

// mixCase draws the case of each letter of name, which must have one. The first label with
// letters always gets a capital, or an answer would not show that the server ignores case there.
func mixCase(name []byte) {
	hasCapital := false
	for rest := name; rest[0] != 0; rest = rest[1+rest[0]:] {
		label := rest[1 : 1+rest[0]]
		var letters uint64
		for i, c := range label {
			if isLetter(c) {
				letters |= 1 << i
			}
		}
		capitals := rand.Uint64() & letters
		for !hasCapital && letters != 0 && capitals == 0 {
			capitals = rand.Uint64() & letters
		}
		hasCapital = hasCapital || capitals != 0
		for i := range label {
			if capitals>>i&1 == 1 {
				label[i] -= 'a' - 'A'
			}
		}
	}
}

// restoreCase lowers the reply's question, so that names compressed against it
// do not carry our random case into the cache. It reports whether it was echoed.
func restoreCase(reply, query []byte, name wire.Name) (echoed bool) {
	if questions := binary.BigEndian.Uint16(reply[4:]); questions == 0 {
		return true
	}
	question := reply[wire.HeaderLen:][:len(name)]
	echoed = bytes.Equal(question, query[wire.HeaderLen:][:len(name)])
	copy(question, name)
	return echoed
}

func (o *outgoing) options() (options wire.Options) {
	if o.sendsCookie() {
		options = options.Add(wire.OptionCookie, append(o.clientCookie(), o.serverCookie...))
	}
	if o.sendsSubnet() {
		options = options.AddSubnet(o.req.Subnet, 0)
	}
	return options
}

func (o *outgoing) sendsCookie() bool {
	return o.attempt.form.hasOptions() && o.client.cfg.SendCookies && !o.via.Protocol.Encrypted()
}

func (o *outgoing) sendsSubnet() bool { return o.attempt.form.hasOptions() && o.req.Subnet.IsValid() }

func (o *outgoing) clientCookie() []byte {
	digest := sha256.Sum256(append([]byte(*o.client.cookieSecret.Load()), o.via.Addr.Addr().AsSlice()...))
	return digest[:clientCookieLen]
}

// serverCookieIn returns the server's part of m's cookie, and false if m lacks the cookie that it should
// have (RFC 7873 §5.3).
func (o *outgoing) serverCookieIn(m *wire.Message) (string, bool) {
	if !o.sendsCookie() {
		return "", true
	}
	cookie, present := m.EDNS.Options.Get(wire.OptionCookie)
	if !present {
		return "", o.serverCookie == ""
	}
	theirs, ours := bytes.CutPrefix(cookie, o.clientCookie())
	if !ours || len(theirs) < minServerCookieLen || len(theirs) > maxServerCookieLen {
		return "", false
	}
	return string(theirs), true
}

// scopeOf returns how many bits of the subnet m depends on, or false if m is about another subnet (RFC 7871 §7.3).
func (o *outgoing) scopeOf(m *wire.Message) (int, bool) {
	if !o.sendsSubnet() {
		// What a server says without the subnet is not for those that it accepts.
		return max(o.req.Subnet.Bits(), 0), true
	}
	data, present := m.EDNS.Options.Get(wire.OptionSubnet)
	if !present {
		return 0, true
	}
	source, scope, ok := wire.ParseSubnet(data)
	return scope, ok && source == o.req.Subnet
}
