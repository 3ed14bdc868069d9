//go:build linux

package main

import (
	"net/netip"
	"strings"
	"sync/atomic"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

const (
	zone         = "bench.zone"
	upstreamAddr = "127.0.0.2"
	// textSize is about what one TXT answer takes up in a cache.
	textSize = 1000
)

// upstream answers for every name in the zone. Those that start with "short" last for two seconds.
type upstream struct {
	listener *transport.Listener
	popular  atomic.Int64 // queries for names that start with "popular"
}

func startUpstream() (u *upstream, err error) {
	u = new(upstream)
	u.listener, err = (&transport.Server{Handler: u}).ListenDo53(netip.MustParseAddrPort(upstreamAddr + ":53"))
	return u, err
}

func (u *upstream) Handle(dst []byte, req *transport.Request) ([]byte, transport.Pending) {
	m, err := wire.Parse(req.Query)
	if err != nil || m.Question.Name == "" {
		return dst, nil
	}
	name, ttl := m.Question.Name, uint32(3600)
	switch label := name.FirstLabel(); {
	case strings.HasPrefix(label, "popular"):
		u.popular.Add(1)
	case strings.HasPrefix(label, "short"):
		ttl = 2
	case strings.HasPrefix(label, "silent"):
		return dst, nil
	}
	m.Flags = m.Flags&wire.RD | wire.QR | wire.AA | wire.RA
	m.EDNS.Options = nil
	switch m.Question.Type {
	case wire.TypeA:
		m.Answer = []wire.RRset{wire.NewRRset(name, wire.TypeA, ttl, []byte{192, 0, 2, 1})}
	case wire.TypeTXT:
		text := []byte(strings.Repeat("\x09123456789", textSize/10))
		m.Answer = []wire.RRset{wire.NewRRset(name, wire.TypeTXT, ttl, text)}
	}
	reply := m.Append(dst)
	copy(reply[len(dst)+wire.HeaderLen:], req.Query[wire.HeaderLen:][:len(name)]) // in the letter case asked
	return reply, nil
}
