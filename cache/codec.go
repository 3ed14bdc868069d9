package cache

import (
	"encoding/binary"
	"net/netip"

	"github.com/rootward/rootward/wire"
)

// A key is the name, the type, the kind, any partition and any scope. A value is:
//
//	4 bytes   when it was stored, on the cache's clock
//	1 byte    origin, and security above it
//	1 byte    protocol, and hasError
//	varint    lifetime
//	data, signatures
//	code, text                            if hasError
//	name, type, TTL, data, signatures     for each extra set
//
// Numbers are varints, and bytes follow their length.
const (
	keyFixedLen  = 3  // type and kind
	maxScopeLen  = 17 // an IPv6 address and its prefix length
	partitionLen = 8
	maxKeyLen    = wire.MaxNameLen + keyFixedLen + partitionLen + maxScopeLen

	timeLen        = 4
	trustOffset    = timeLen
	protocolOffset = timeLen + 1
	lifetimeOffset = timeLen + 2

	originMask    = 0xF
	securityShift = 4
	hasError      = 0x80

	// These share the kind's byte.
	keyAside      = 0x80
	keyExactScope = 0x40
	keyPartition  = 0x20
)

func (k Key) append(dst []byte) []byte {
	kind := byte(k.Kind)
	if k.Aside {
		kind |= keyAside
	}
	if k.ExactScope {
		kind |= keyExactScope
	}
	dst = append(append(dst, k.Name...), byte(k.Type>>8), byte(k.Type), kind)
	if k.Partition != 0 {
		dst[len(dst)-1] |= keyPartition
		dst = binary.BigEndian.AppendUint64(dst, k.Partition)
	}
	if k.Scope.IsValid() {
		dst = append(append(dst, k.Scope.Addr().AsSlice()...), byte(k.Scope.Bits()))
	}
	return dst
}

func decodeKey(b []byte) (k Key, ok bool) {
	name, rest, ok := wire.ReadName(b)
	if !ok || len(rest) < keyFixedLen {
		return k, false
	}
	k = Key{
		Name:       name,
		Type:       wire.Type(binary.BigEndian.Uint16(rest)),
		Kind:       Kind(rest[2] &^ (keyAside | keyExactScope | keyPartition)),
		Aside:      rest[2]&keyAside != 0,
		ExactScope: rest[2]&keyExactScope != 0,
	}
	if k.Kind > KindNoCut {
		return k, false
	}
	scope := rest[keyFixedLen:]
	if rest[2]&keyPartition != 0 {
		if len(scope) < partitionLen {
			return k, false
		}
		k.Partition = binary.BigEndian.Uint64(scope)
		scope = scope[partitionLen:]
	}
	if len(scope) > 0 {
		addr, _ := netip.AddrFromSlice(scope[:len(scope)-1])
		k.Scope = netip.PrefixFrom(addr, int(scope[len(scope)-1]))
		return k, k.Scope.IsValid()
	}
	return k, true
}

func appendBytes[T ~[]byte | ~string](dst []byte, b T) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(b))), b...)
}

// append encodes e as it was when fetched, e.Age seconds before now.
func (e *Entry) append(dst []byte, now uint32) []byte {
	dst = binary.LittleEndian.AppendUint32(dst, now-e.Age)
	protocol := byte(e.Protocol)
	if e.Err != nil {
		protocol |= hasError
	}
	dst = append(dst, byte(e.Origin)|byte(e.Security)<<securityShift, protocol)
	dst = binary.AppendUvarint(dst, uint64(e.Lifetime))
	dst = appendBytes(appendBytes(dst, e.Data), e.Sigs)
	if e.Err != nil {
		dst = appendBytes(binary.AppendUvarint(dst, uint64(e.Err.Code)), e.Err.Text)
	}
	for i := range e.Extra {
		set := &e.Extra[i]
		dst = binary.AppendUvarint(appendBytes(dst, set.Name), uint64(set.Type))
		dst = binary.AppendUvarint(dst, uint64(set.TTL)+uint64(e.Age))
		dst = appendBytes(appendBytes(dst, set.Data), set.Sigs)
	}
	return dst
}

// peek reads what replacement needs from a stored value.
func peek(value []byte, now uint32) (t trust, expired bool) {
	lifetime, _ := binary.Uvarint(value[lifetimeOffset:])
	return trustOf(value), uint64(ageOf(value, now)) >= lifetime
}

func trustOf(value []byte) trust {
	packed := value[trustOffset]
	return trust{origin: Origin(packed & originMask), security: wire.Security(packed >> securityShift)}
}

func ageOf(value []byte, now uint32) uint32 {
	return now - min(now, binary.LittleEndian.Uint32(value))
}

// decoder reads the fields of a value in turn. The caller checks bad once, at the end.
type decoder struct {
	rest []byte
	bad  bool
}

func (d *decoder) fail() {
	d.rest = nil
	d.bad = true
}

func (d *decoder) number() uint32 {
	n, size := binary.Uvarint(d.rest)
	if size <= 0 {
		d.fail()
		return 0
	}
	d.rest = d.rest[size:]
	return uint32(n)
}

func (d *decoder) bytes() []byte {
	n := d.number()
	if uint64(n) > uint64(len(d.rest)) {
		d.fail()
	}
	if d.bad || n == 0 {
		return nil
	}
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}

// decodeEntry reads a value, which the entry then refers to.
func decodeEntry(k Key, value []byte, now uint32) (e Entry, ok bool) {
	if len(value) <= lifetimeOffset {
		return e, false
	}
	t := trustOf(value)
	d := decoder{rest: value[lifetimeOffset:]}
	e = Entry{
		Origin:   t.origin,
		Security: t.security,
		Protocol: wire.Protocol(value[protocolOffset] &^ hasError),
		Age:      ageOf(value, now),
	}
	e.Lifetime = d.number()
	remaining := e.Lifetime - min(e.Lifetime, e.Age)
	e.RRset = wire.RRset{Name: k.Name, Type: k.Type, TTL: remaining, Data: d.bytes(), Sigs: d.bytes()}
	if value[protocolOffset]&hasError != 0 {
		e.Err = &wire.Error{Code: wire.ErrorCode(d.number()), Text: string(d.bytes())}
	}
	if len(d.rest) > 0 {
		e.Extra = make([]wire.RRset, 0, 4)
	}
	for len(d.rest) > 0 {
		name, _, named := wire.ReadName(d.bytes())
		set := wire.RRset{Name: name, Type: wire.Type(d.number()), TTL: d.number(), Data: d.bytes(), Sigs: d.bytes()}
		set.TTL -= min(set.TTL, e.Age)
		e.Extra = append(e.Extra, set)
		if !named {
			d.bad = true
		}
	}
	return e, !d.bad && e.Origin <= OriginNXDomain && e.Security <= wire.Indeterminate && e.Protocol < wire.Protocols
}
