package dnssec

import "github.com/rootward/rootward/wire"

// bitmap is the type list of an NSEC or NSEC3 record (RFC 4034 §4.1.2).
// It is a series of windows of 256 types: each has a number, a length, and that many bytes with a bit per type.
type bitmap []byte

const maxWindowLen = 32

func (b bitmap) wellFormed() bool {
	for len(b) >= 2 && b[1] <= maxWindowLen && 2+int(b[1]) <= len(b) {
		b = b[2+int(b[1]):]
	}
	return len(b) == 0
}

func (b bitmap) has(t wire.Type) bool {
	for index := int(t&0xFF) / 8; len(b) >= 2 && 2+int(b[1]) <= len(b); b = b[2+int(b[1]):] {
		if b[0] == byte(t>>8) && index < int(b[1]) && b[2+index]&(0x80>>(t%8)) != 0 {
			return true
		}
	}
	return false
}

func (b bitmap) isDelegation() bool { return b.has(wire.TypeNS) && !b.has(wire.TypeSOA) }

// endsAuthority reports whether the record says nothing about names below its owner (RFC 6840 §4.1).
func (b bitmap) endsAuthority() bool { return b.isDelegation() || b.has(wire.TypeDNAME) }

// denies checks the types at name against a claim that t is absent.
func (b bitmap) denies(name wire.Name, t wire.Type) outcome {
	switch {
	case b.has(t), b.has(wire.TypeCNAME): // RFC 6840 §4.3
		return unproven
	case t == wire.TypeANY && len(b) > 0 && !b.has(wire.TypeNXNAME):
		return unproven
	case t == wire.TypeDS && b.has(wire.TypeSOA) && name != wire.Root: // the child's side (RFC 6840 §4.4)
		return unproven
	case t != wire.TypeDS && b.isDelegation(): // the parent's side
		return unproven
	}
	return proven
}
