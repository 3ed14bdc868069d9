package server

import (
	"encoding/binary"

	"github.com/rootward/rootward/wire"
)

// answerChaos tells the server's version or identity (RFC 4892), unless that is hidden.
func (h *Handler) answerChaos(dst []byte, x *exchange) []byte {
	var text string
	switch string(x.query.LowerName()) {
	case "\x07version\x06server\x00", "\x07version\x04bind\x00":
		text = h.opts.Version
	case "\x02id\x06server\x00", "\x08hostname\x04bind\x00":
		text = h.opts.Identity
	}
	wantsText := x.query.Type == wire.TypeTXT || x.query.Type == wire.TypeANY
	if text == "" || !wantsText {
		return h.fail(dst, x, wire.Refused, wire.CodeProhibited, "")
	}
	const toQuestion = 0xC000 | wire.HeaderLen
	flags := wire.QR | wire.AA | wire.RA | x.query.Flags&wire.RD
	counts := [4]uint16{1, 1, 0, 1} // the question, the answer and the OPT
	buf := append(wire.AppendHeader(dst, x.query.ID, flags, wire.NoError, counts), x.query.Question...)
	// The record's owner, type, class, TTL (two words) and length.
	for _, word := range [...]uint16{toQuestion, uint16(wire.TypeTXT), wire.ClassCHAOS, 0, 0, uint16(1 + len(text))} {
		buf = binary.BigEndian.AppendUint16(buf, word)
	}
	buf = append(append(buf, byte(len(text))), text...)
	return h.finishOPT(wire.AppendOPT(buf, wire.EDNS{}, 0), len(dst), len(buf), x, wire.NoError)
}
