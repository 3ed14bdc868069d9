package server

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/wire"
)

const (
	minUDPSize      = 512
	optionHeaderLen = 4
	errorCodeLen    = 2
	replyBlock      = 468 // RFC 8467 §4.1

	flagsAt   = 2   // in the header
	rcodeMask = 0xF // of the header's flags
)

// finish turns the packed reply at buf[start:], which is age seconds old, into x's own, in place.
func (h *Handler) finish(buf []byte, start int, age uint32, x *exchange) []byte {
	buf, trailer := buf[:len(buf)-trailerLen], buf[len(buf)-trailerLen:]
	msg := buf[start:]
	optAt := int(binary.LittleEndian.Uint32(trailer))
	source := observe.Source(trailer[trailerSourceAt])
	readRotation(trailer[trailerRotationAt:]).apply(msg)
	word := binary.BigEndian.Uint16(msg[flagsAt:])
	flags := wire.Flags(word&^rcodeMask) | x.query.Flags&(wire.RD|wire.CD)
	rcode := wire.Rcode(word & rcodeMask)
	x.source = source
	x.secure = flags.Has(wire.AD)
	if !x.query.EDNS.DO && !x.query.Flags.Has(wire.AD) { // RFC 6840 §5.8
		flags &^= wire.AD
	}
	binary.BigEndian.PutUint16(msg, x.query.ID)
	binary.BigEndian.PutUint16(msg[flagsAt:], uint16(flags)|uint16(rcode))
	questionLen := copy(msg[wire.HeaderLen:], x.query.Question) // in the client's own letter case
	records := msg[wire.HeaderLen+questionLen : optAt]
	if age > 0 && source == observe.FromCache { // local TTLs do not count down
		wire.AgeTTLs(records, age)
	}
	buf = h.finishOPT(buf, start, start+optAt, x, rcode)
	if len(buf)-start <= x.sizeLimit() {
		return buf
	}
	return h.shorten(buf, start, x, rcode, flags)
}

// shorten replaces the reply at buf[start:], which is too large for its client.
func (h *Handler) shorten(buf []byte, start int, x *exchange, rcode wire.Rcode, flags wire.Flags) []byte {
	if x.origin.protocol != wire.UDP {
		return h.fail(buf[:start], x, wire.ServFail, wire.CodeOther, "the answer is larger than a DNS message can be")
	}
	if !x.query.EDNS.Present && (x.query.Type == wire.TypeA || x.query.Type == wire.TypeAAAA) {
		// Some small clients know neither EDNS nor TCP, and make do with the addresses that fit.
		return buf[:start+len(wire.Truncate(buf[start:], minUDPSize))]
	}
	return h.bare(buf[:start], x, rcode, flags&wire.AA|wire.TC, nil)
}

func (x *exchange) sizeLimit() int {
	if x.origin.protocol != wire.UDP {
		return wire.MaxMessageLen
	}
	if x.query.Type == wire.TypeANY && x.client().Unproven {
		return maxUnprovenANY
	}
	return min(max(int(x.query.EDNS.Size), minUDPSize), wire.UDPSize)
}

// finishOPT completes the OPT record at buf[optAt:], which holds at most an extended error, or removes it.
func (h *Handler) finishOPT(buf []byte, start, optAt int, x *exchange, rcode wire.Rcode) []byte {
	x.rcode = rcode
	if !x.query.EDNS.Present {
		additional := buf[start+wire.HeaderLen-2:]
		binary.BigEndian.PutUint16(additional, binary.BigEndian.Uint16(additional)-1)
		return buf[:optAt]
	}
	optionsAt := optAt + wire.OPTLen
	wire.AppendOPT(buf[:optAt], wire.EDNS{Size: wire.UDPSize, DO: x.query.EDNS.DO, CO: x.query.EDNS.CO}, rcode)
	hasError := len(buf) > optionsAt
	buf = h.appendOptions(buf, start, x)
	if len(buf)-start > x.sizeLimit() && hasError {
		// The error's text is dropped before any record is (RFC 8914 §3).
		binary.BigEndian.PutUint16(buf[optionsAt+2:], errorCodeLen)
		buf = h.appendOptions(buf[:optionsAt+optionHeaderLen+errorCodeLen], start, x)
	}
	binary.BigEndian.PutUint16(buf[optionsAt-2:], uint16(len(buf)-optionsAt))
	return buf
}

// appendOptions adds the options that answer the client's own.
func (h *Handler) appendOptions(buf wire.Options, start int, x *exchange) []byte {
	if x.cookie != nil {
		cookie := cookieAt(&h.opts.CookieSecret, x, uint32(x.origin.arrived.Unix()))
		buf = buf.Add(wire.OptionCookie, cookie[:])
	}
	if x.subnet.IsValid() {
		buf = buf.AddSubnet(x.subnet, x.scope)
	}
	if x.nsid {
		buf = buf.Add(wire.OptionNSID, []byte(h.opts.Identity))
	}
	if x.keepalive {
		tenths := min(h.opts.IdleTimeout/(100*time.Millisecond), math.MaxUint16)
		buf = buf.Add(wire.OptionKeepalive, []byte{byte(tenths >> 8), byte(tenths)})
	}
	if x.padded && len(buf)-start+optionHeaderLen+replyBlock <= wire.MaxMessageLen {
		buf = buf.PadTo(replyBlock, start)
	}
	return buf
}

// bare appends a reply without records.
func (h *Handler) bare(dst []byte, x *exchange, rcode wire.Rcode, flags wire.Flags, err *wire.Error) []byte {
	var questions uint16
	if x.query.Question != nil {
		questions = 1
	}
	counts := [4]uint16{questions, 0, 0, 1} // the one additional record is the OPT
	flags |= wire.QR | wire.RA | x.query.Flags&(wire.OpcodeMask|wire.RD|wire.CD)
	buf := append(wire.AppendHeader(dst, x.query.ID, flags, rcode, counts), x.query.Question...)
	optAt := len(buf)
	buf = wire.AppendOPT(buf, wire.EDNS{}, rcode)
	if err != nil {
		x.failure = *err
		buf = wire.Options(buf).AddError(err)
	}
	return h.finishOPT(buf, len(dst), optAt, x, rcode)
}

func (h *Handler) fail(dst []byte, x *exchange, rcode wire.Rcode, code wire.ErrorCode, text string) []byte {
	return h.bare(dst, x, rcode, 0, &wire.Error{Code: code, Text: text})
}
