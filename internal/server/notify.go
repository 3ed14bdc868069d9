package server

import (
	"github.com/rootward/rootward/wire"
)

// answerNotify returns false unless the query is a NOTIFY that is welcome.
// Its sender is a primary server, which need not be allowed to ask anything else.
func (h *Handler) answerNotify(dst []byte, x *exchange, query []byte) ([]byte, bool) {
	const rcodeAt = flagsAt + 1
	if h.opts.AnswerNotify == nil {
		return dst, false
	}
	reply := h.opts.AnswerNotify(query, x.origin.client)
	if reply == nil {
		return dst, false
	}
	x.rcode = wire.Rcode(reply[rcodeAt] & rcodeMask)
	return append(dst, reply...), true
}
