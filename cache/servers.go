package cache

import (
	"hash/maphash"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	firstBackoff = 2 * time.Second
	maxBackoff   = 15 * time.Minute
	quirkMemory  = 10 * time.Minute
	maxErrorLen  = 120
)

// Shares of the memory for servers, in hundredths. An address takes about 300 bytes, and so does each of its probes.
const (
	cleartextShare = 44
	encryptedShare = 29
	formerShare    = 14
	nameShare      = 10
	lameShare      = 3
)

// Endpoint is one way to reach a server.
type Endpoint struct {
	Addr     netip.AddrPort
	Protocol wire.Protocol
}

// hashEndpoint is quicker than maphash.Comparable, which goes field by field. Every query needs it many times.
func hashEndpoint(seed maphash.Seed, e Endpoint) uint64 {
	var buf [32]byte
	key, _ := e.Addr.Addr().AppendBinary(buf[:0]) // it never fails
	return maphash.Bytes(seed, key) ^ uint64(e.Addr.Port())<<8 ^ uint64(e.Protocol)
}

// Quirks are the ways in which a server departs from the protocol.
type Quirks uint8

// Quirks.
const (
	NoOptions Quirks = 1 << iota // rejects EDNS options
	NoEDNS                       // rejects EDNS
	FoldsCase                    // does not echo the question's letter case, or minds it
	NeedsTCP                     // answers over TCP but not over UDP
)

// Health is what is known about an endpoint. Times are readings of Servers.Now.
type Health struct {
	Server      wire.Name     // the name last seen with this address
	RTT, Jitter time.Duration // smoothed as in RFC 6298; zero if never measured
	Queries     uint64
	LastSuccess time.Duration // zero if it has never answered
	LastError   string
	Measured    time.Duration // when RTT was last changed
	Cookie      string        // the server's part (RFC 7873)
	Quirks      Quirks
	RuledOut    Quirks // those that it has shown not to have
	// Probed says that a probe found this encrypted endpoint working, and ProbeAfter when it may be probed again.
	Probed     bool
	ProbeAfter time.Duration

	backoff
	quirksUntil, ruledOutUntil time.Duration
}

type backoff struct {
	Failures int           // in a row
	RetryAt  time.Duration // before this, other servers are preferred
	failedAt time.Duration
}

// fail counts a query sent at the given time. Queries that were already on
// their way at the last failure share its cause, and count as one with it.
func (b *backoff) fail(sent, now time.Duration) {
	if b.Failures == 0 || sent > b.failedAt {
		b.RetryAt = now + min(firstBackoff<<min(b.Failures, 16), maxBackoff)
		b.Failures++
		b.failedAt = now
	}
}

// Servers is the AuthServer cache: health per address and transport, lameness
// per Service, and transport signals per server name.
type Servers struct {
	clock *clock

	mu sync.Mutex
	// Most addresses are probed on two encrypted transports, in vain. Those records must not push out the others.
	cleartext, encrypted table[Endpoint, Health]

	names  table[wire.Name, AuthServer]
	lame   table[Service, backoff]
	former table[netip.Addr, time.Duration]
	// lately is the time of the last use of an endpoint. It saves the other tables from reading the clock.
	lately time.Duration
}

func newServers(c *clock, size int64) *Servers {
	hundredth := size / 100
	return &Servers{
		clock:     c,
		cleartext: newTable[Endpoint, Health](cleartextShare*hundredth, hashEndpoint),
		encrypted: newTable[Endpoint, Health](encryptedShare*hundredth, hashEndpoint),
		names:     newTable[wire.Name, AuthServer](nameShare*hundredth, maphash.Comparable),
		lame:      newTable[Service, backoff](lameShare*hundredth, maphash.Comparable),
		former:    newTable[netip.Addr, time.Duration](formerShare*hundredth, maphash.Comparable),
	}
}

func (s *Servers) tableOf(e Endpoint) *table[Endpoint, Health] {
	if e.Protocol.Encrypted() {
		return &s.encrypted
	}
	return &s.cleartext
}

// Now reads the cache's clock, which only moves forward.
func (s *Servers) Now() time.Duration { return s.clock.read() }

// Health returns what is known about e at the time now.
func (s *Servers) Health(e Endpoint, now time.Duration) Health {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lately = now
	h := s.tableOf(e).get(e, now)
	if now > h.quirksUntil {
		h.Quirks = 0
	}
	if now > h.ruledOutUntil {
		h.RuledOut &= FoldsCase
	}
	return h
}

// Endpoints returns a copy of all that is known about addresses.
func (s *Servers) Endpoints() map[Endpoint]Health {
	s.mu.Lock()
	defer s.mu.Unlock()
	all := make(map[Endpoint]Health, s.cleartext.len()+s.encrypted.len())
	add := func(e Endpoint, h Health) { all[e] = h }
	s.cleartext.each(add)
	s.encrypted.each(add)
	return all
}

func (s *Servers) update(e Endpoint, change func(h Health, now time.Duration) Health) {
	now := s.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.lately = now
	h := change(s.tableOf(e).get(e, now), now)
	s.tableOf(e).set(e, h, heapSize(len(h.Server))+heapSize(len(h.LastError))+heapSize(len(h.Cookie)), now)
}

func (h *Health) count(server wire.Name) {
	h.Queries++
	if server != h.Server {
		h.Server = wire.Name(strings.Clone(string(server)))
	}
}

// Success records a reply and clears the endpoint's backoff.
func (s *Servers) Success(e Endpoint, server wire.Name, rtt time.Duration) {
	s.update(e, func(h Health, now time.Duration) Health {
		recovered := h.Failures > 0 && rtt < h.RTT
		if h.LastSuccess == 0 || recovered {
			h.RTT = rtt
			h.Jitter = rtt / 2
		}
		h.Jitter += ((h.RTT - rtt).Abs() - h.Jitter) / 4
		h.RTT = max(h.RTT+(rtt-h.RTT)/8, 1)
		h.backoff = backoff{}
		h.LastSuccess = now
		h.Measured = now
		h.count(server)
		return h
	})
}

// Overtaken records that the endpoint had not replied after waited, when another did.
func (s *Servers) Overtaken(e Endpoint, server wire.Name, waited time.Duration) {
	s.update(e, func(h Health, now time.Duration) Health {
		h.RTT = max(h.RTT, waited)
		h.Measured = now
		h.count(server)
		return h
	})
}

// Failure records that a query sent at the given time got no reply, and backs off.
func (s *Servers) Failure(e Endpoint, server wire.Name, sent time.Duration, cause string) {
	s.update(e, func(h Health, now time.Duration) Health {
		h.fail(sent, now)
		h.LastError = strings.Clone(cause[:min(len(cause), maxErrorLen)])
		h.count(server)
		return h
	})
}

// NoteQuirks remembers for ten minutes that the endpoint needs these allowances.
func (s *Servers) NoteQuirks(e Endpoint, q Quirks) {
	s.update(e, func(h Health, now time.Duration) Health {
		h.Quirks = q
		h.quirksUntil = now + quirkMemory
		return h
	})
}

// RuleOut records that the endpoint has just done without these allowances. That
// holds for ten minutes, but for letter case for good, since a forger gains by doubt there.
func (s *Servers) RuleOut(e Endpoint, q Quirks) {
	s.update(e, func(h Health, now time.Duration) Health {
		if now > h.ruledOutUntil {
			h.RuledOut &= FoldsCase
			h.ruledOutUntil = now + quirkMemory
		}
		h.Quirks &^= q
		h.RuledOut |= q
		return h
	})
}

// Reconsider undoes RuleOut.
func (s *Servers) Reconsider(e Endpoint, q Quirks) {
	s.update(e, func(h Health, _ time.Duration) Health {
		h.RuledOut &^= q
		return h
	})
}

// NoteCookie remembers the server cookie to send next.
func (s *Servers) NoteCookie(e Endpoint, cookie string) {
	s.update(e, func(h Health, _ time.Duration) Health {
		h.Cookie = cookie
		return h
	})
}

// NoteProbe records what is known of an encrypted endpoint, and for how long not to probe it.
func (s *Servers) NoteProbe(e Endpoint, works bool, pause time.Duration) {
	s.update(e, func(h Health, now time.Duration) Health {
		h.Probed = works
		h.ProbeAfter = now + pause
		return h
	})
}

// Reset forgets backoffs, round-trip times and quirks, which may all belong to a network that is gone.
// Only FormerRTT remembers how near each address was.
func (s *Servers) Reset() {
	s.mu.Lock()
	defer s.mu.Unlock()
	eachMeasured(&s.cleartext, func(addr netip.Addr, rtt time.Duration) { s.former.set(addr, rtt, 0, s.lately) })
	s.cleartext.clear()
	s.encrypted.clear()
	s.lame.clear()
}

func (s *Servers) counters() Counters {
	s.mu.Lock()
	defer s.mu.Unlock()
	bytes := s.cleartext.bytes() + s.encrypted.bytes() + s.names.bytes() + s.lame.bytes() + s.former.bytes()
	return Counters{
		Entries:   uint64(s.cleartext.len() + s.encrypted.len() + s.names.len() + s.lame.len()),
		Bytes:     uint64(bytes),
		Evictions: s.cleartext.evictions + s.encrypted.evictions + s.names.evictions + s.lame.evictions,
	}
}
