package dnssec

import (
	"bytes"
	"strings"

	"github.com/rootward/rootward/wire"
)

// Reusable reports whether a validated NSEC or NSEC3 set can deny other names than the one it came for.
// It cannot if any other set of its proof is minimally covering.
func Reusable(set *wire.RRset) bool {
	if IsMinimallyCovering(set) {
		return false
	}
	if set.Type == wire.TypeNSEC {
		_, _, ok := wire.ReadName(set.Data.First())
		return ok
	}
	r, ok := parseNSEC3(set.Name, set.Data.First())
	return set.Type == wire.TypeNSEC3 && ok && !r.optOut && r.iterations <= MaxIterations
}

// MadeUp is the former name of IsMinimallyCovering.
//
// Deprecated: Use [IsMinimallyCovering].
func MadeUp(set *wire.RRset) bool { return IsMinimallyCovering(set) }

// IsMinimallyCovering reports whether an NSEC or NSEC3 set was made for one question, by a server that signs as it
// answers (RFC 4470, RFC 7129, RFC 9824). Its list of types is then often wrong about every other type.
func IsMinimallyCovering(set *wire.RRset) bool {
	switch set.Type {
	case wire.TypeNSEC:
		next, types, ok := wire.ReadName(set.Data.First())
		if !ok {
			return false
		}
		return looksGenerated(set.Name) || looksGenerated(next) || bitmap(types).describesNothing()
	case wire.TypeNSEC3:
		r, ok := parseNSEC3(set.Name, set.Data.First())
		if !ok {
			return false
		}
		return r.isNarrow() || r.types.has(wire.TypeNXNAME)
	}
	return false
}

// looksGenerated reports whether name is one that signers put just before or after another, as
// \000.www, www!, or wwv~ for www. A real name that is taken for one only costs a query.
func looksGenerated(name wire.Name) bool {
	label := name.FirstLabel()
	return label != "" && !strings.Contains("abcdefghijklmnopqrstuvwxyz0123456789*", label[len(label)-1:])
}

// describesNothing reports whether an NSEC record lists only itself and its signature,
// which none in a zone file does (RFC 4035 §2.3).
func (b bitmap) describesNothing() bool {
	const rrsigAndNSEC = "\x00\x06\x00\x00\x00\x00\x00\x03"
	return len(b) == 0 || string(b) == rrsigAndNSEC || b.has(wire.TypeNXNAME)
}

// isNarrow reports whether the record's span is far shorter than chance would make any in a real chain.
func (r *nsec3) isNarrow() bool {
	var span hash
	borrow := 0
	for i := len(span) - 1; i >= 0; i-- {
		difference := int(r.next[i]) - int(r.owner[i]) - borrow
		span[i] = byte(difference)
		borrow = 0
		if difference < 0 {
			borrow = 1
		}
	}
	const leadingZeros = 8 // bytes
	onlyRecord := r.next == r.owner
	return !onlyRecord && bytes.Equal(span[:leadingZeros], make([]byte, leadingZeros))
}

// IsApexProof reports whether set is the NSEC record at the top of a zone. The parent has another with the same owner.
func IsApexProof(set *wire.RRset) bool {
	_, types, ok := wire.ReadName(set.Data.First())
	return set.Type == wire.TypeNSEC && ok && bitmap(types).has(wire.TypeSOA)
}

// SplitProof returns each record of an NSEC or NSEC3 set as a set of its own, with the signatures that may be its.
// Such records are never signed together, but a message that has two with one owner is read so.
func SplitProof(set wire.RRset) (sets []wire.RRset) {
	for rdata := range set.Data.All {
		part := wire.NewRRset(set.Name, set.Type, set.TTL, rdata)
		for signature := range set.Sigs.All {
			sig, ok := parseRRSIG(signature)
			if ok && (sig.signer == set.Name) == IsApexProof(&part) {
				part.Sigs = part.Sigs.Add(signature)
			}
		}
		sets = append(sets, part)
	}
	return sets
}
