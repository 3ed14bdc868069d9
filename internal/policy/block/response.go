package block

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/policy/names"
	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// response is the value of $dnsrewrite: a response code, and at most one record.
type response struct {
	rcode      wire.Rcode
	recordType wire.Type // zero for no record
	rdata      string
}

// everyResponse is what an exception without a value withholds. No rule can give it.
func everyResponse() response { return response{recordType: wire.TypeANY} }

// readResponse reads RCODE;TYPE;VALUE, or for short a response code, an address or the target of an alias.
func readResponse(text string) (response, error) {
	fields := strings.SplitN(text, ";", 3)
	rcode, isRcode := readRcode(fields[0])
	switch {
	case text == "":
		return response{}, nil
	case len(fields) == 1 && !isRcode:
		return readShortResponse(text)
	case len(fields) == 2, !isRcode:
		return response{}, errors.New("want an address, a name, a response code, or RCODE;TYPE;VALUE")
	case len(fields) == 1, rcode != wire.NoError, fields[1]+fields[2] == "":
		return response{rcode: rcode}, nil
	}
	return readRecord(fields[1], fields[2])
}

func readRcode(text string) (wire.Rcode, bool) {
	code, known := dns.StringToRcode[strings.ToUpper(text)]
	return wire.Rcode(code), known && code <= dns.RcodeRefused
}

func readShortResponse(text string) (response, error) {
	if addr, err := netip.ParseAddr(text); err == nil {
		set := wire.AddressRRset(wire.Root, TTL, addr)
		return response{recordType: set.Type, rdata: string(set.Data.First())}, nil
	}
	target, err := names.Parse(text)
	isAddressLike := strings.Trim(text, "0123456789.") == "" || strings.ContainsAny(text, ":/")
	if err != nil || isAddressLike {
		return response{}, fmt.Errorf("%.60q is neither an address nor a name", text)
	}
	return response{recordType: wire.TypeCNAME, rdata: string(target)}, nil
}

func readRecord(typeText, value string) (response, error) {
	t, err := wire.ParseType(typeText)
	if err != nil {
		return response{}, err
	}
	if short, err := readShortResponse(value); err == nil && short.recordType == t {
		return short, nil
	}
	if t == wire.TypeTXT {
		value = strconv.Quote(value)
	}
	record, err := zonefile.One(fmt.Sprintf(". %d IN %s %s", TTL, t, value))
	if err != nil {
		return response{}, err
	}
	return response{recordType: t, rdata: string(record.RRset.Data.First())}, nil
}

// suits reports whether the response may be given at this step.
// An alias is given only for the name asked, since its target often matches the same rule.
func (r response) suits(at *step) bool {
	if r.recordType == wire.TypeCNAME {
		return at.role == asked && wire.Name(r.rdata) != at.name
	}
	return at.role != aliased
}

// weight orders responses: an error beats an alias, which beats the records.
func (r response) weight(qtype wire.Type) int {
	switch {
	case r.rcode != wire.NoError:
		return 3
	case r.recordType == wire.TypeCNAME:
		return 2
	case r.recordType == qtype:
		return 1
	}
	return 0
}

// leadsNowhere reports whether the record is an address by which lists mean "blocked".
func (r response) leadsNowhere() bool {
	addr, _ := netip.AddrFromSlice([]byte(r.rdata))
	isAddress := r.recordType == wire.TypeA || r.recordType == wire.TypeAAAA
	return isAddress && isSinkAddress(addr)
}

// combineResponses makes one answer of all the $dnsrewrite rules of one standing. There must be one.
func combineResponses(hits []hit, standing Standing, qtype wire.Type) finding {
	hits = slices.DeleteFunc(hits, func(h hit) bool { return h.action != respond || h.standing != standing })
	leader := slices.MaxFunc(hits, func(a, b hit) int {
		return a.pattern.response.weight(qtype) - b.pattern.response.weight(qtype)
	})
	found := finding{hit: leader, trigger: byName}
	switch r := leader.pattern.response; {
	case r.rcode != wire.NoError:
		return found
	case r.recordType == wire.TypeCNAME:
		hits = []hit{leader}
	}
	for _, h := range hits {
		if r := h.pattern.response; r.recordType != 0 {
			found.records = wire.Merge(found.records, wire.Root, r.recordType, TTL, []byte(r.rdata))
		}
	}
	return found
}

var errNotTrusted = errors.New("it sends a name elsewhere, which only a list in block.trusted_lists may do")

// WithoutRedirects drops the $dnsrewrite rules that give records, with which a list's author could send clients
// anywhere. Those that give an address such as 0.0.0.0 become ordinary blocks.
func (s *Set) WithoutRedirects() *Set {
	if s.patterns == nil {
		return s
	}
	s.patterns.deleteFunc(func(p *pattern) bool {
		if p.action != respond || p.badFilter || p.response.recordType == 0 {
			return false
		}
		if p.response.leadsNowhere() {
			p.action = deny
			return false
		}
		s.Taken--
		s.skip(concern{errNotTrusted}, func() string { return fmt.Sprintf("%.80q", p.text) })
		return true
	})
	return s
}
