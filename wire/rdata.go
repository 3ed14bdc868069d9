package wire

import "github.com/miekg/dns"

// layout says where the domain names are in one type's RDATA.
type layout struct {
	prefix, strings, names int  // in this order: fixed bytes, character-strings, names
	suffix                 int  // bytes that must follow, or anyLength
	compress               bool // RFC 3597 §4 lets only the types of RFC 1035 be sent compressed
}

const anyLength = -1

func layoutOf(t Type) layout {
	switch uint16(t) {
	case dns.TypeA:
		return layout{suffix: 4}
	case dns.TypeAAAA:
		return layout{suffix: 16}
	case dns.TypeNS, dns.TypeCNAME, dns.TypePTR, dns.TypeMD, dns.TypeMF, dns.TypeMB, dns.TypeMG, dns.TypeMR:
		return layout{names: 1, compress: true}
	case dns.TypeSOA:
		return layout{names: 2, suffix: 20, compress: true}
	case dns.TypeMINFO:
		return layout{names: 2, compress: true}
	case dns.TypeMX:
		return layout{prefix: 2, names: 1, compress: true}
	case dns.TypeDNAME:
		return layout{names: 1}
	case dns.TypeRP:
		return layout{names: 2}
	case dns.TypeAFSDB, dns.TypeRT, dns.TypeKX:
		return layout{prefix: 2, names: 1}
	case dns.TypePX:
		return layout{prefix: 2, names: 2}
	case dns.TypeSRV:
		return layout{prefix: 6, names: 1}
	case dns.TypeNAPTR:
		return layout{prefix: 4, strings: 3, names: 1}
	case dns.TypeRRSIG, dns.TypeSIG:
		return layout{prefix: 18, names: 1, suffix: anyLength}
	case dns.TypeNSEC, dns.TypeNXT:
		return layout{names: 1, suffix: anyLength}
	case dns.TypeDS, dns.TypeDNSKEY:
		return layout{prefix: 4, suffix: anyLength}
	}
	return layout{suffix: anyLength}
}

// namesStart returns the offset of the first name in rdata, which may lie past its end.
func (l layout) namesStart(rdata []byte) int {
	off := l.prefix
	for range l.strings {
		if off >= len(rdata) {
			return len(rdata) + 1
		}
		off += 1 + int(rdata[off])
	}
	return off
}

// appendRData appends msg[off:end] with its names decompressed. It returns
// false if the bytes do not have the shape that their type demands.
func appendRData(dst, msg []byte, off, end int, t Type) ([]byte, bool) {
	l := layoutOf(t)
	names := off + l.namesStart(msg[off:end])
	if names > end {
		return dst, false
	}
	dst = append(dst, msg[off:names]...)
	off = names
	for range l.names {
		var err error
		dst, off, err = appendName(dst, msg[:end], off)
		if err != nil {
			return dst, false
		}
	}
	return append(dst, msg[off:end]...), l.suffix == anyLength || end-off == l.suffix
}

// AppendCanonical appends rdata in the form that is signed: with its names in
// lower case for the types of RFC 4034 §6.2, which exclude NSEC (RFC 6840 §5.1).
func AppendCanonical(dst []byte, t Type, rdata []byte) []byte {
	l, start := layoutOf(t), len(dst)
	dst = append(dst, rdata...)
	if t == TypeNSEC {
		return dst
	}
	rest := dst[min(start+l.namesStart(rdata), len(dst)):]
	for range l.names {
		n := nameLen(rest)
		lower(rest[:n])
		rest = rest[n:]
	}
	return dst
}

// WellFormed reports whether uncompressed rdata has the lengths and names that its type demands.
func WellFormed(t Type, rdata []byte) bool {
	plain, ok := appendRData(nil, rdata, 0, len(rdata), t)
	return ok && string(plain) == string(rdata)
}
