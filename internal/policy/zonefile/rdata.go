package zonefile

// A record's data. miekg/dns reads most of it, once it is respelled in the one way that that knows.

import (
	"cmp"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

func (p *parser) readData(t wire.Type, words []string) (rdata []byte, err error) {
	switch {
	case len(words) == 0 && uint16(t) == dns.TypeAPL:
		return nil, nil
	case len(words) == 0:
		return nil, fmt.Errorf("the %s record has no data", t)
	case words[0] == `\#`:
		rdata, err = readGeneric(t, words[1:])
	default:
		rdata, err = p.readText(t, words)
	}
	if err == nil && !wire.WellFormed(t, rdata) {
		err = fmt.Errorf("the %s record is incomplete", t)
	}
	return rdata, err
}

// readGeneric reads the length and the hex digits of RFC 3597 §5.
func readGeneric(t wire.Type, words []string) ([]byte, error) {
	if len(words) > 0 {
		length, badLength := strconv.ParseUint(words[0], 10, 16)
		rdata, badDigits := hex.DecodeString(strings.Join(words[1:], ""))
		if badLength == nil && badDigits == nil && len(rdata) == int(length) {
			return rdata, checkGeneric(t, rdata)
		}
	}
	return nil, errors.New(`after \# come a length, and that many bytes in hex`)
}

// checkGeneric refuses bytes that a client would choke on.
func checkGeneric(t wire.Type, rdata []byte) error {
	_, known := dns.TypeToRR[uint16(t)]
	if len(rdata) == 0 && known && uint16(t) != dns.TypeNULL && uint16(t) != dns.TypeAPL {
		return fmt.Errorf("the %s record has no data", t)
	}
	header := dns.RR_Header{Rrtype: uint16(t), Rdlength: uint16(len(rdata))}
	if _, _, err := dns.UnpackRRWithHeader(header, rdata, 0); err != nil {
		return fmt.Errorf("those bytes are not the data of a %s record", t)
	}
	return nil
}

func (p *parser) readText(t wire.Type, words []string) ([]byte, error) {
	if rdata, ok := p.readSimple(t, words); ok {
		return rdata, nil
	}
	switch uint16(t) {
	case dns.TypeCAA, dns.TypeURI:
		return p.readWithLongText(t, words)
	case typeWKS:
		return readWKS(words)
	case typeNSAP:
		return readNSAP(words)
	case dns.TypeNXT:
		return p.readNXT(words)
	case dns.TypeX25:
		return p.readStrings(words, 1, 1)
	case dns.TypeISDN:
		return p.readStrings(words, 1, 2)
	case dns.TypeGPOS:
		return p.readStrings(words, 3, 3)
	}
	return p.readWithLibrary(t, words)
}

func (p *parser) readWithLibrary(t wire.Type, words []string) ([]byte, error) {
	words, err := p.respell(t, slices.Clone(words))
	if err != nil {
		return nil, err
	}
	text := fmt.Sprintf(". 0 IN %s %s\n", t, strings.Join(words, " "))
	library := dns.NewZoneParser(strings.NewReader(text), p.originText(), "")
	rr, ok := library.Next()
	if !ok {
		return nil, faultIn(library.Err())
	}
	sortTypeBitmap(rr)
	set, err := wire.FromRR(rr)
	if cause := errors.Unwrap(err); cause != nil {
		return nil, fmt.Errorf("bad %s data: %w", t, cause)
	}
	if len(set.Data.First()) == 0 {
		return nil, fmt.Errorf("the %s record is incomplete", t)
	}
	return set.Data.First(), nil
}

// readWithLongText reads a type whose third and last field is text of any length. The library stops at 255 bytes.
func (p *parser) readWithLongText(t wire.Type, words []string) ([]byte, error) {
	if len(words) != 3 {
		return p.readWithLibrary(t, words)
	}
	rdata, err := p.readWithLibrary(t, []string{words[0], words[1], `""`})
	if err != nil {
		return nil, err
	}
	pieces, err := p.readWithLibrary(wire.TypeTXT, []string{quoted(words[2])})
	for ; len(pieces) > 0; pieces = pieces[1+int(pieces[0]):] {
		rdata = append(rdata, pieces[1:1+int(pieces[0])]...)
	}
	if len(rdata) > math.MaxUint16 {
		return nil, errors.New("the record is too long")
	}
	return rdata, err
}

// readSimple reads a lone address or name, which is what large zones consist of, at a fraction of the library's cost.
func (p *parser) readSimple(t wire.Type, words []string) ([]byte, bool) {
	if len(words) != 1 {
		return nil, false
	}
	switch t {
	case wire.TypeA, wire.TypeAAAA:
		addr, err := netip.ParseAddr(words[0])
		return addr.AsSlice(), err == nil && addr.Is4() == (t == wire.TypeA) && addr.Zone() == ""
	case wire.TypeCNAME, wire.TypeDNAME, wire.TypeNS, wire.TypePTR:
		name, err := p.name(words[0])
		return []byte(name), err == nil
	}
	return nil, false
}

func (p *parser) originText() string {
	text, _, _ := dns.UnpackDomainName([]byte(p.scope.origin), 0) // empty if there is none
	return text
}

// faultIn takes apart the text of a miekg/dns error, which does not export its parts.
func faultIn(err error) error {
	text, _, _ := strings.Cut(strings.TrimPrefix(fmt.Sprint(err), "dns: "), " at line: ")
	problem, quoted, _ := strings.Cut(text, `: "`)
	word, _ := strconv.Unquote(`"` + quoted)
	return &fault{strings.TrimSpace(word), cmp.Or(problem, "bad value")}
}

// sortTypeBitmap lets the types be written in any order.
func sortTypeBitmap(rr dns.RR) {
	switch rr := rr.(type) {
	case *dns.NSEC:
		slices.Sort(rr.TypeBitMap)
	case *dns.NSEC3:
		slices.Sort(rr.TypeBitMap)
	case *dns.CSYNC:
		slices.Sort(rr.TypeBitMap)
	}
}
