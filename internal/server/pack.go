package server

import (
	"encoding/binary"

	"github.com/rootward/rootward/wire"
)

// A packed reply is a whole message that ends in an OPT record, and then a
// trailer: where that record starts, the Source and the rotation. Every reply with
// records is packed, and then finished for its client, whether or not it is kept.
const (
	trailerSourceAt   = 4
	trailerRotationAt = trailerSourceAt + 1
	trailerLen        = trailerRotationAt + rotationLen
)

// A packed reply's key is the name, the type, a byte of flags, the view and the handler's serial.
const (
	maxKeyLen = wire.MaxNameLen + 5

	// These share the byte of flags with wire.CD.
	keyDO = 1
	keyCO = 2
)

// appendKey appends all that a packed reply depends on.
func (h *Handler) appendKey(dst []byte, x *exchange) []byte {
	variant := byte(x.query.Flags & wire.CD)
	if x.query.EDNS.DO {
		variant |= keyDO
	}
	if x.query.EDNS.CO {
		variant |= keyCO
	}
	dst = append(dst, x.query.LowerName()...)
	return append(dst, byte(x.query.Type>>8), byte(x.query.Type), variant, x.view, h.opts.Serial)
}

// reply appends the reply that r makes.
func (h *Handler) reply(dst []byte, x *exchange, r *result) []byte {
	h.recordFailure(x, r)
	x.scope = max(x.scope, r.answer.Scope)
	return h.finish(pack(dst, x, r), len(dst), 0, x)
}

// replyAndKeep is reply, and also keeps the packed reply for the next client if r may be reused.
func (h *Handler) replyAndKeep(dst []byte, x *exchange, r *result) []byte {
	h.recordFailure(x, r)
	packed := pack(dst, x, r)
	if r.answer.Reuse > 0 {
		h.keep(packed[len(dst):], x, r)
	}
	x.scope = max(x.scope, r.answer.Scope)
	return h.finish(packed, len(dst), 0, x)
}

func pack(dst []byte, x *exchange, r *result) []byte {
	m := wire.Message{
		Flags:      wire.QR | wire.RA,
		Rcode:      r.answer.Rcode,
		Question:   wire.Question{Name: wire.Name(x.query.LowerName()), Type: x.query.Type},
		Answer:     r.answer.Records,
		Authority:  r.answer.Authority,
		Additional: r.additional,
		EDNS:       wire.EDNS{Present: true},
	}
	if r.answer.Authentic {
		m.Flags |= wire.AD
	}
	if r.authoritative {
		m.Flags |= wire.AA
	}
	if r.answer.Compact && x.query.EDNS.DO && !x.query.EDNS.CO {
		m.Rcode = wire.NoError
	}
	if !x.query.EDNS.DO {
		// DNSSEC records stay only in the answer, where they were asked for (RFC 4035 §3.2.1).
		m.Answer = withoutSignatures(m.Answer)
		m.Authority = withoutDNSSEC(m.Authority)
		m.Additional = withoutDNSSEC(m.Additional)
	}
	if r.answer.Err != nil {
		m.EDNS.Options = m.EDNS.Options.AddError(r.answer.Err)
	}
	packed := m.Append(dst)
	optAt := len(packed) - len(dst) - wire.OPTLen - len(m.EDNS.Options)
	var turn rotation
	if !r.keepsOrder {
		turn = rotationOf(packed[len(dst):], &m)
	}
	return turn.append(append(binary.LittleEndian.AppendUint32(packed, uint32(optAt)), byte(r.source)))
}

func withoutSignatures(sets []wire.RRset) []wire.RRset {
	var kept []wire.RRset
	for _, set := range sets {
		set.Sigs = nil
		kept = append(kept, set)
	}
	return kept
}

func withoutDNSSEC(sets []wire.RRset) []wire.RRset {
	var kept []wire.RRset
	for _, set := range sets {
		if set.Type == wire.TypeNSEC || set.Type == wire.TypeNSEC3 || set.Type == wire.TypeDS {
			continue
		}
		set.Sigs = nil
		kept = append(kept, set)
	}
	return kept
}
