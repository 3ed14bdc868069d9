package wire

import (
	"encoding/binary"
	"net/netip"
	"strings"
)

// UDPSize is the largest UDP message that Rootward sends or asks for. It fits
// the smallest IPv6 link without fragments.
const UDPSize = 1232

// EDNS option codes.
const (
	OptionNSID      uint16 = 3
	OptionSubnet    uint16 = 8
	OptionCookie    uint16 = 10
	OptionKeepalive uint16 = 11
	OptionPadding   uint16 = 12
	OptionError     uint16 = 15
)

const (
	flagDO = 1 << 15
	flagCO = 1 << 14

	optionHeaderLen = 4 // code and length

	// Address families in a client-subnet option.
	familyNone = 0 // dig sends it to say "no subnet"
	familyIPv4 = 1
	familyIPv6 = 2

	// maxErrorText keeps a failure's reply within 512 bytes for all but the longest names.
	maxErrorText = 320
)

// EDNS is a message's OPT record (RFC 6891).
type EDNS struct {
	Present bool
	Size    uint16
	Version uint8
	DO      bool // wants DNSSEC records
	CO      bool // understands compact denials (RFC 9824)
	Options Options
}

// Options is the RDATA of an OPT record.
type Options []byte

// All yields each option's code and data, stopping at one that is cut off.
func (o Options) All(yield func(code uint16, data []byte) bool) {
	for len(o) >= optionHeaderLen {
		end := optionHeaderLen + int(binary.BigEndian.Uint16(o[2:]))
		if end > len(o) || !yield(binary.BigEndian.Uint16(o), o[optionHeaderLen:end:end]) {
			return
		}
		o = o[end:]
	}
}

// Get returns the data of the first option with this code.
func (o Options) Get(code uint16) ([]byte, bool) {
	for have, data := range o.All {
		if have == code {
			return data, true
		}
	}
	return nil, false
}

func (o Options) wellFormed() bool {
	size := 0
	for _, data := range o.All {
		size += optionHeaderLen + len(data)
	}
	return size == len(o)
}

func (o Options) begin(code uint16, size int) Options {
	return append(o, byte(code>>8), byte(code), byte(size>>8), byte(size))
}

// Add appends an option.
func (o Options) Add(code uint16, data []byte) Options {
	return append(o.begin(code, len(data)), data...)
}

// PadTo appends a padding option (RFC 7830) that makes the length, counted from start, a multiple of block.
func (o Options) PadTo(block, start int) Options {
	n := (block - (len(o)-start+optionHeaderLen)%block) % block
	o = o.begin(OptionPadding, n)
	for range n {
		o = append(o, 0)
	}
	return o
}

// AddError appends an extended error, shortening a very long text.
func (o Options) AddError(e *Error) Options {
	text := e.Text
	if len(text) > maxErrorText {
		text = strings.ToValidUTF8(text[:maxErrorText], "")
	}
	return append(append(o.begin(OptionError, 2+len(text)), byte(e.Code>>8), byte(e.Code)), text...)
}

// ExtendedError returns the first extended error, or nil.
func (o Options) ExtendedError() *Error {
	data, _ := o.Get(OptionError)
	if len(data) < 2 {
		return nil
	}
	return &Error{Code: ErrorCode(binary.BigEndian.Uint16(data)), Text: string(data[2:])}
}

// AddSubnet appends a client-subnet option (RFC 7871).
func (o Options) AddSubnet(source netip.Prefix, scope int) Options {
	addr := source.Masked().Addr().As16()
	family, significant := byte(familyIPv6), addr[:]
	if source.Addr().Is4() {
		family, significant = familyIPv4, addr[12:]
	}
	significant = significant[:(source.Bits()+7)/8]
	o = append(o.begin(OptionSubnet, 4+len(significant)), 0, family, byte(source.Bits()), byte(scope))
	return append(o, significant...)
}

// ParseSubnet reads the data of a client-subnet option, as strictly as RFC 7871 §6 asks.
func ParseSubnet(data []byte) (source netip.Prefix, scope int, ok bool) {
	if len(data) < 4 || data[0] != 0 || len(data)-4 != (int(data[2])+7)/8 {
		return netip.Prefix{}, 0, false
	}
	if data[1] == familyNone && data[2] != 0 {
		return netip.Prefix{}, 0, false
	}
	var raw [16]byte
	copy(raw[:], data[4:])
	switch data[1] {
	case familyNone, familyIPv4:
		source = netip.PrefixFrom(netip.AddrFrom4([4]byte(raw[:4])), int(data[2]))
	case familyIPv6:
		source = netip.PrefixFrom(netip.AddrFrom16(raw), int(data[2]))
	}
	return source, int(data[3]), source.IsValid() && source == source.Masked()
}

// readEDNS takes the fixed part of an OPT record, from its type on, and its RDATA.
func readEDNS(fixed, rdata []byte) EDNS {
	flags := binary.BigEndian.Uint16(fixed[6:])
	return EDNS{
		Present: true,
		Size:    binary.BigEndian.Uint16(fixed[2:]),
		Version: fixed[5],
		DO:      flags&flagDO != 0,
		CO:      flags&flagCO != 0,
		Options: rdata,
	}
}

// OPTLen is the size of an OPT record without options.
const OPTLen = 1 + recordHeaderLen

// AppendOPT appends e as a record that carries the upper bits of rcode. The caller counts it in the header.
func AppendOPT(dst []byte, e EDNS, rcode Rcode) []byte {
	var flags byte
	if e.DO {
		flags |= flagDO >> 8
	}
	if e.CO {
		flags |= flagCO >> 8
	}
	size := len(e.Options)
	dst = append(dst,
		0, // the owner is the root
		0, byte(TypeOPT),
		byte(e.Size>>8), byte(e.Size), // in place of the class
		byte(rcode>>4), e.Version, flags, 0, // in place of the TTL
		byte(size>>8), byte(size),
	)
	return append(dst, e.Options...)
}
