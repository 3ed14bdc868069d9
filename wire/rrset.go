package wire

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"net/netip"
	"strings"

	"github.com/miekg/dns"
)

// Records is a list of RDATA, each behind a two-byte length. Names in it are
// uncompressed; nothing else has changed since it was received.
type Records []byte

// Add appends one RDATA.
func (r Records) Add(rdata []byte) Records {
	return append(binary.BigEndian.AppendUint16(r, uint16(len(rdata))), rdata...)
}

// All yields each RDATA.
func (r Records) All(yield func(rdata []byte) bool) {
	for len(r) >= 2 {
		end := 2 + int(binary.BigEndian.Uint16(r))
		if end > len(r) || !yield(r[2:end:end]) {
			return
		}
		r = r[end:]
	}
}

// First returns the first RDATA, or nil.
func (r Records) First() []byte {
	for rdata := range r.All {
		return rdata
	}
	return nil
}

// Count returns the number of records.
func (r Records) Count() int {
	n := 0
	for range r.All {
		n++
	}
	return n
}

// Contains reports whether the list holds exactly this RDATA.
func (r Records) Contains(rdata []byte) bool {
	for have := range r.All {
		if bytes.Equal(have, rdata) {
			return true
		}
	}
	return false
}

// RRset is the records of one name and type in class IN, with their signatures.
type RRset struct {
	Name Name
	Type Type
	TTL  uint32
	Data Records
	Sigs Records // RDATA of the RRSIGs that cover the set
}

// NewRRset makes an unsigned set of one record.
func NewRRset(name Name, t Type, ttl uint32, rdata []byte) RRset {
	return RRset{Name: name, Type: t, TTL: ttl, Data: Records(nil).Add(rdata)}
}

// AddressRRset makes an A or AAAA set of one address.
func AddressRRset(name Name, ttl uint32, addr netip.Addr) RRset {
	if addr.Is4() {
		return NewRRset(name, TypeA, ttl, addr.AsSlice())
	}
	return NewRRset(name, TypeAAAA, ttl, addr.AsSlice())
}

// Find returns the set with the given name and type that has records, or nil.
func Find(sets []RRset, name Name, t Type) *RRset {
	for i := range sets {
		if s := &sets[i]; s.Type == t && s.Name == name && len(s.Data) > 0 {
			return s
		}
	}
	return nil
}

// Target returns the name in the first record of a CNAME, DNAME, NS or PTR set.
func (s *RRset) Target() Name {
	name, _, _ := ReadName(s.Data.First())
	return name
}

// Addresses yields the addresses of an A or AAAA set, and nothing for other types.
func (s *RRset) Addresses(yield func(netip.Addr) bool) {
	if s.Type != TypeA && s.Type != TypeAAAA {
		return
	}
	for rdata := range s.Data.All {
		if addr, ok := netip.AddrFromSlice(rdata); ok && !yield(addr) {
			return
		}
	}
}

// NegativeTTL returns how long a denial that carries this SOA may be kept (RFC 2308 §5).
func (s *RRset) NegativeTTL() uint32 {
	rdata := s.Data.First()
	if len(rdata) < 4 {
		return 0
	}
	return min(s.TTL, binary.BigEndian.Uint32(rdata[len(rdata)-4:]))
}

// RRs converts the records, without signatures, to miekg/dns values. RDATA
// that it cannot read comes back in the generic form of RFC 3597.
func (s *RRset) RRs() []dns.RR {
	var rrs []dns.RR
	for rdata := range s.Data.All {
		header := dns.RR_Header{
			Name:     s.Name.String(),
			Rrtype:   uint16(s.Type),
			Class:    ClassIN,
			Ttl:      s.TTL,
			Rdlength: uint16(len(rdata)),
		}
		rr, _, err := dns.UnpackRRWithHeader(header, rdata, 0)
		if err != nil {
			rr = &dns.RFC3597{Hdr: header, Rdata: fmt.Sprintf("%x", rdata)}
		}
		rrs = append(rrs, rr)
	}
	return rrs
}

// Signatures returns the set's RRSIGs as a set of their own.
func (s *RRset) Signatures() RRset {
	return RRset{Name: s.Name, Type: TypeRRSIG, TTL: s.TTL, Data: s.Sigs}
}

// Texts returns each record's RDATA in zone-file syntax.
func (s *RRset) Texts() []string {
	var texts []string
	for _, rr := range s.RRs() {
		fields := strings.SplitN(rr.String(), "\t", 5)
		texts = append(texts, fields[len(fields)-1])
	}
	return texts
}

// FromRR converts one miekg/dns record to a set of one.
func FromRR(rr dns.RR) (RRset, error) {
	header := rr.Header()
	buf := make([]byte, dns.Len(rr)+1)
	end, err := dns.PackRR(dns.Copy(rr), buf, 0, nil, false) // PackRR writes to its argument
	if err != nil {
		return RRset{}, fmt.Errorf("encoding the %s record of %s: %w", dns.Type(header.Rrtype), header.Name, err)
	}
	name, rest, ok := ReadName(buf[:end])
	if !ok || header.Name == "" { // PackRR writes no owner at all for an empty one
		return RRset{}, fmt.Errorf("%.80q is not a domain name", header.Name)
	}
	t, rdata := Type(header.Rrtype), rest[recordHeaderLen:]
	if !WellFormed(t, rdata) {
		return RRset{}, fmt.Errorf("the %s record of %s is incomplete", t, name)
	}
	return NewRRset(name, t, header.Ttl, rdata), nil
}

// Merge adds one record to its set among sets, or starts a new set. An RRSIG
// joins the set that it covers, duplicates are dropped, and the lowest TTL
// stands for the whole set (RFC 2181 §5).
func Merge(sets []RRset, name Name, t Type, ttl uint32, rdata []byte) []RRset {
	sets, list := listFor(sets, name, t, ttl, rdata)
	if !list.Contains(rdata) {
		*list = list.Add(rdata)
	}
	return sets
}

// listFor is Merge but for its last step: it returns the list that the record belongs in.
func listFor(sets []RRset, name Name, t Type, ttl uint32, rdata []byte) ([]RRset, *Records) {
	signature := t == TypeRRSIG && len(rdata) >= 2
	if signature {
		t = Type(binary.BigEndian.Uint16(rdata))
	}
	i := len(sets) - 1
	for ; i >= 0; i-- {
		if sets[i].Type == t && sets[i].Name == name {
			break
		}
	}
	if i < 0 {
		i = len(sets)
		sets = append(sets, RRset{Name: name, Type: t, TTL: ttl})
	}
	set := &sets[i]
	set.TTL = min(set.TTL, ttl)
	if signature {
		return sets, &set.Sigs
	}
	return sets, &set.Data
}
