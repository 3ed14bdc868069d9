package dnssec

import (
	"encoding/binary"
	"fmt"
	"strings"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/wire"
)

// Anchors is the trusted DS records of each zone that has any.
type Anchors map[wire.Name]wire.Records

// ParseAnchors reads DS and DNSKEY records in zone-file syntax, one or more to a text.
func ParseAnchors(texts []string) (Anchors, error) {
	anchors := Anchors{}
	for _, text := range texts {
		if err := anchors.addText(text); err != nil {
			return nil, fmt.Errorf("trust anchor %.60q: %w", text, err)
		}
	}
	return anchors, nil
}

func (a Anchors) addText(text string) error {
	parser := dns.NewZoneParser(strings.NewReader(strings.TrimSpace(text)), ".", "")
	parser.SetDefaultTTL(0)
	found := false
	for rr, ok := parser.Next(); ok; rr, ok = parser.Next() {
		if err := a.add(rr); err != nil {
			return err
		}
		found = true
	}
	if parser.Err() == nil && !found {
		return fmt.Errorf("it holds no record")
	}
	return parser.Err()
}

func (a Anchors) add(rr dns.RR) error {
	set, err := wire.FromRR(rr)
	if err != nil {
		return err
	}
	rdata := set.Data.First()
	switch {
	case set.Type == wire.TypeDNSKEY:
		rdata = dnskey(rdata).ds(set.Name, dns.SHA256)
	case set.Type != wire.TypeDS:
		return fmt.Errorf("it is a %s record, not DS or DNSKEY", set.Type)
	}
	if !a[set.Name].Contains(rdata) {
		a[set.Name] = a[set.Name].Add(rdata)
	}
	return nil
}

// Closest returns the deepest zone with an anchor that contains name, or zero.
func (a Anchors) Closest(name wire.Name) wire.Name {
	for zone := range name.Ancestors {
		if _, ok := a[zone]; ok {
			return zone
		}
	}
	return ""
}

// HasKey reports whether the anchors of zone include a key with this tag.
func (a Anchors) HasKey(zone wire.Name, tag uint16) bool {
	for ds := range a[zone].All {
		if len(ds) >= 2 && binary.BigEndian.Uint16(ds) == tag {
			return true
		}
	}
	return false
}
