package upstream

import (
	"bytes"
	"net"
	"slices"
	"syscall"
	"time"

	"github.com/rootward/rootward/wire"
)

// script changes what a server does with a query. Left alone, it answers after a millisecond.
type script func(*packet)

func all(steps ...script) script {
	return func(p *packet) {
		for _, step := range steps {
			step(p)
		}
	}
}

func when(applies func(*packet) bool, steps ...script) script {
	return func(p *packet) {
		if applies(p) {
			all(steps...)(p)
		}
	}
}

// inTurn follows one script for each query, and keeps to the last.
func inTurn(turns ...script) script {
	return func(p *packet) {
		turns[0](p)
		turns = turns[min(1, len(turns)-1):]
	}
}

func after(delay time.Duration) script { return func(p *packet) { p.delay = delay } }

func rcode(code wire.Rcode) script {
	return func(p *packet) {
		p.reply.Rcode = code
		p.reply.Answer = nil
	}
}

func errno(op string, number syscall.Errno) script {
	return func(p *packet) { p.err = &net.OpError{Op: op, Net: "udp", Err: number} }
}

func answers(*packet)         {}
func silent(p *packet)        { p.delay = time.Hour }
func refuses(p *packet)       { rcode(wire.Refused)(p) }
func servfail(p *packet)      { rcode(wire.ServFail)(p) }
func formerr(p *packet)       { rcode(wire.FormErr)(p) }
func denies(p *packet)        { rcode(wire.NXDomain)(p) }
func truncates(p *packet)     { p.reply.Flags |= wire.TC }
func noAuthority(p *packet)   { p.reply.Flags &^= wire.AA }
func noOPT(p *packet)         { p.reply.EDNS = wire.EDNS{} }
func closedPort(p *packet)    { errno("read", syscall.ECONNREFUSED)(p) }
func unrouted(p *packet)      { errno("dial", syscall.ENETUNREACH)(p) }
func outOfSockets(p *packet)  { errno("dial", syscall.EMFILE)(p) }
func garbles(p *packet)       { p.mangle = func(raw []byte) []byte { return raw[:len(raw)-3] } }
func wrongID(p *packet)       { p.reply.ID++ }
func omitsQuestion(p *packet) { p.reply.Question = wire.Question{} }
func withBadAddress(p *packet) {
	p.reply.Authority = []wire.RRset{wire.NewRRset(p.query.Question.Name, wire.TypeAAAA, 60, []byte{1})}
}

func foldsCase(p *packet) {
	p.mangle = func(raw []byte) []byte {
		copy(raw[wire.HeaderLen:], p.query.Question.Name)
		return raw
	}
}

// givesCookie echoes the client's cookie, if there is one, with a server cookie of so many bytes.
func givesCookie(size int) script {
	return func(p *packet) {
		if cookie, ok := p.query.EDNS.Options.Get(wire.OptionCookie); ok {
			both := slices.Concat(cookie[:clientCookieLen], bytes.Repeat([]byte("s"), size))
			p.reply.EDNS.Options = p.reply.EDNS.Options.Add(wire.OptionCookie, both)
		}
	}
}

func wrongCookie(p *packet) {
	p.reply.EDNS.Options = p.reply.EDNS.Options.Add(wire.OptionCookie, make([]byte, 16))
}
