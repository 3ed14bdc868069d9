package validate

import (
	"slices"
	"testing"
	"time"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/dnssec"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

// shelf is a Source and Anchors that reads zones' records directly. There is no server and no cache.
type shelf struct {
	validator *Validator
	anchor    wire.Records
	// records are each zone's sets, by its name.
	records map[wire.Name][]wire.RRset
}

func newShelf(t *testing.T, zones ...*testnet.Zone) *shelf {
	s := &shelf{records: map[wire.Name][]wire.RRset{}}
	s.validator = &Validator{Source: s, Anchors: s, Budget: new(dnssec.Budget), Now: time.Now}
	for _, z := range zones {
		name := wire.MustName(z.Name)
		for _, rr := range z.Dump() {
			set, err := wire.FromRR(rr)
			if err != nil {
				t.Fatal(err)
			}
			s.records[name] = wire.Merge(s.records[name], set.Name, set.Type, set.TTL, set.Data.First())
		}
	}
	anchors, err := dnssec.ParseAnchors([]string{zones[0].Anchor()})
	if err != nil {
		t.Fatal(err)
	}
	s.anchor = anchors[wire.Root]
	return s
}

func (s *shelf) AnchorFor(wire.Name) wire.Name                { return wire.Root }
func (s *shelf) AnchorAt(zone wire.Name) (wire.Records, bool) { return s.anchor, zone == wire.Root }
func (s *shelf) Cut(name wire.Name) cache.Entry               { return s.validator.FindCut(name) }
func (s *shelf) DS(name, _ wire.Name) cache.Entry             { return s.judged(name, wire.TypeDS) }
func (s *shelf) Keys(zone wire.Name) cache.Entry              { return s.judged(zone, wire.TypeDNSKEY) }
func (s *shelf) FreshKeys(zone wire.Name) cache.Entry         { return s.Keys(zone) }
func (s *shelf) ZoneAbove(name wire.Name) wire.Name           { return s.zoneOf(name.Parent()) }

func (s *shelf) zoneOf(name wire.Name) wire.Name {
	for s.records[name] == nil {
		name = name.Parent()
	}
	return name
}

// judged returns the set, or else a denial with every proof that the zone has.
func (s *shelf) judged(name wire.Name, t wire.Type) cache.Entry {
	q := wire.Question{Name: name, Type: t}
	zone := s.zoneOf(Home(q))
	e := cache.Entry{RRset: wire.RRset{Name: name, Type: t, TTL: 300}, Origin: cache.OriginNoData}
	if set := wire.Find(s.records[zone], name, t); set != nil {
		e = cache.Entry{RRset: *set, Origin: cache.OriginAnswer}
	} else {
		e.Extra = slices.DeleteFunc(slices.Clone(s.records[zone]), func(set wire.RRset) bool { return set.Type != wire.TypeNSEC })
	}
	s.validator.Judge(zone, q, &e)
	return e
}

func TestTheChainOfTrust(t *testing.T) {
	const child, parent = "a.example", "example"
	find := func(s *shelf, zone, name string, t uint16) *wire.RRset {
		return wire.Find(s.records[wire.MustName(zone)], wire.MustName(name), wire.Type(t))
	}
	for name, c := range map[string]struct {
		options []testnet.Option
		spoil   func(*shelf)
		want    wire.Security
		code    wire.ErrorCode
	}{
		"signed":    {options: []testnet.Option{testnet.Signed()}, want: wire.Secure},
		"unsigned":  {want: wire.Insecure},
		"an island": {options: []testnet.Option{testnet.Signed(), testnet.NoDS()}, want: wire.Insecure},
		"stripped of its signature": {[]testnet.Option{testnet.Signed()},
			func(s *shelf) { find(s, child, "www."+child, dns.TypeA).Sigs = nil }, wire.Bogus, wire.CodeSignaturesMissing},
		"stripped of its keys": {[]testnet.Option{testnet.Signed()},
			func(s *shelf) { find(s, child, child, dns.TypeDNSKEY).Data = nil }, wire.Bogus, wire.CodeKeyMissing},
		"stripped of its DS": {[]testnet.Option{testnet.Signed()},
			func(s *shelf) { find(s, parent, child, dns.TypeDS).Data = nil }, wire.Bogus, wire.CodeDenialMissing},
		"unsigned, without proof of that": {nil,
			func(s *shelf) { find(s, parent, child, dns.TypeNSEC).Sigs = nil }, wire.Bogus, wire.CodeSignaturesMissing},
	} {
		n := testnet.New()
		z := n.Zone(child, "www A 192.0.2.1", c.options...)
		s := newShelf(t, n.Root, n.TLD, z)
		if c.spoil != nil {
			c.spoil(s)
		}
		e := s.judged(wire.MustName("www."+child), wire.TypeA)
		if e.Security != c.want || (c.want == wire.Bogus && e.Err.Code != c.code) {
			t.Errorf("%s: got %s, %+v", name, e.Security, e.Err)
		}
	}
}
