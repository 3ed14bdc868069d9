package server

import "encoding/binary"

// notes is the last byte of a packed reply that is kept. It says what the lists had to do with the reply.
type notes uint8

const (
	// hasReason says that a reasonID comes before the notes.
	hasReason notes = 1 << iota
	// forUnlistedClients says that the reply is not for a client that some rule singles out.
	forUnlistedClients
)

const reasonIDLen = 8

// keep stores a packed reply for later clients. It may write to packed's spare capacity.
func (h *Handler) keep(packed []byte, x *exchange, r *result) {
	var n notes
	if r.reason != nil {
		n |= hasReason
		packed = binary.LittleEndian.AppendUint64(packed, uint64(h.reasons.keep(*r.reason)))
	}
	if r.dependsOnClient {
		n |= forUnlistedClients
	}
	var key [maxKeyLen]byte
	h.replies.Put(h.appendKey(key[:0], x), append(packed, byte(n)), r.answer.Reuse, x.ticket)
}

// readNotes takes off what keep added. It returns false if the reply will not do for x.
func (h *Handler) readNotes(kept []byte, x *exchange) (packed []byte, ok bool) {
	packed, n := kept[:len(kept)-1], notes(kept[len(kept)-1])
	if n&forUnlistedClients != 0 && h.opts.Views[x.view].Filter.ListsClient(x.subject) {
		return nil, false
	}
	if n&hasReason == 0 {
		return packed, true
	}
	end := len(packed) - reasonIDLen
	x.reason = h.reasons.find(reasonID(binary.LittleEndian.Uint64(packed[end:])))
	return packed[:end], x.reason != nil
}
