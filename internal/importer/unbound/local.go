package unbound

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/wire"
)

const defaultTTL = 3600

// localZone is a local-zone option.
type localZone struct {
	draft.Setting
	name wire.Name
	kind string
	tags []string
}

// localData is the local zones and records of the server, or of one view.
type localData struct {
	zones   []localZone
	records []draft.Record
}

func (data localData) isEmpty() bool { return len(data.zones)+len(data.records) == 0 }

func treatmentOf(kind string) (t draft.Treatment, known bool) {
	switch kind {
	case "transparent", "typetransparent", "always_transparent", "inform", "nodefault", "noview", "ipset", "block_a":
		return draft.Resolved, true
	case "static":
		return draft.Absent, true
	case "always_nxdomain":
		return draft.Blocked, true
	case "refuse", "always_refuse", "deny", "always_deny", "inform_deny":
		return draft.Refused, true
	case "always_nodata":
		return draft.Empty, true
	case "redirect", "inform_redirect", "always_null":
		return draft.Redirected, true
	}
	return t, false
}

// differenceOf says how Rootward's nearest answer differs from a kind of zone's.
func differenceOf(kind string) string {
	switch kind {
	case "deny", "always_deny", "inform_deny":
		return "Unbound dropped these queries; Rootward refuses them"
	case "typetransparent":
		return draft.AddressesCountAsOne
	case "inform", "inform_redirect":
		return "Rootward does not log one zone's queries apart"
	case "ipset":
		return draft.WhyNoIPSets
	case "block_a":
		return "A records are not blocked; add a rule with $dnstype=A to block.rules"
	}
	return ""
}

func (im *importer) localData(c *options) (data localData) {
	tags := map[wire.Name][]string{}
	c.each("local-zone-tag", func(o option) error {
		name, err := draft.ParseName(o.value())
		tags[name] = strings.Fields(o.values[1])
		return err
	})
	c.each("local-zone", func(o option) error {
		name, err := parseOwner(o.value())
		if err != nil {
			return err
		}
		zone := localZone{Setting: o.Setting, name: name, kind: strings.ToLower(o.values[1]), tags: tags[name]}
		if _, known := treatmentOf(zone.kind); !known {
			return fmt.Errorf("%.60q is not a type of local zone", zone.kind)
		}
		if difference := differenceOf(zone.kind); difference != "" {
			im.draft.Note(o.Setting, "%s", difference)
		}
		data.zones = append(data.zones, zone)
		return nil
	})
	add := func(parse func(option) (draft.Record, error)) func(option) error {
		return func(o option) error {
			record, err := parse(o)
			if err == nil {
				data.records = append(data.records, record)
			}
			return err
		}
	}
	c.each("local-data", add(parseRecord))
	c.each("local-data-ptr", add(parsePointer))
	return data
}

func parseOwner(text string) (wire.Name, error) {
	name, err := draft.ParseName(text)
	if err == nil && name.FirstLabel() == "*" {
		return "", errors.New("to Unbound * is no wildcard, so this matched nothing")
	}
	return name, err
}

func parseRecord(o option) (draft.Record, error) {
	text := strings.TrimSpace(o.value())
	end := strings.IndexAny(text, " \t")
	if end < 0 {
		return draft.Record{}, fmt.Errorf("%.80q is not a record", text)
	}
	owner, err := parseOwner(text[:end])
	if err != nil {
		return draft.Record{}, err
	}
	return draft.NewRecord(o.Setting, owner, strings.TrimSpace(text[end:]))
}

// parsePointer reads "ADDRESS [TTL] [IN] NAME".
func parsePointer(o option) (draft.Record, error) {
	words := slices.DeleteFunc(strings.Fields(o.value()), func(word string) bool { return word == "IN" })
	bad := fmt.Errorf("want an address and a name, not %.80q", o.value())
	if len(words) < 2 || len(words) > 3 {
		return draft.Record{}, bad
	}
	addr, addrErr := netip.ParseAddr(words[0])
	name, nameErr := draft.ParseName(words[len(words)-1])
	ttl, ttlErr := uint64(defaultTTL), error(nil)
	if len(words) == 3 {
		ttl, ttlErr = strconv.ParseUint(words[1], 10, 31)
	}
	if errors.Join(addrErr, nameErr, ttlErr) != nil {
		return draft.Record{}, bad
	}
	return draft.PointerRecord(o.Setting, addr, uint32(ttl), name), nil
}

// fill puts into names what a client with these tags is told.
func (im *importer) fill(names *draft.Names, data localData, tags []string) {
	names.Lists = im.policyLists
	zones, hidden := map[wire.Name]localZone{}, map[wire.Name]bool{}
	for _, zone := range data.zones {
		if zone.kind == "nodefault" {
			continue
		}
		zones[zone.name] = zone // of two with one name, Unbound keeps the last
		hasTag := slices.ContainsFunc(zone.tags, func(tag string) bool { return slices.Contains(tags, tag) })
		hidden[zone.name] = zone.tags != nil && !hasTag
		if !hidden[zone.name] {
			names.SetDomain(zone.domain())
		}
		if !hidden[zone.name] && zone.kind == "typetransparent" {
			names.Transparent = append(names.Transparent, draft.Text(zone.name))
		}
	}
	for _, record := range data.records {
		if zone := zoneOf(record.Set.Name, zones); !hidden[zone.name] {
			im.draft.LeaveOut(record.At, addRecord(names, zone, record))
		}
	}
	for name, zone := range zones {
		domain := names.Domain(name)
		if !hidden[name] && domain.Treatment == draft.Redirected && domain.Records == nil {
			names.SetDomain(draft.Domain{At: zone.Setting, Name: name, Treatment: draft.Empty})
		}
	}
}

func (z localZone) domain() draft.Domain {
	treatment, _ := treatmentOf(z.kind)
	domain := draft.Domain{At: z.Setting, Name: z.name, Treatment: treatment}
	if z.kind == "always_null" {
		domain.Records = draft.NullRecords(z.Setting, z.name, defaultTTL)
	}
	return domain
}

// zoneOf returns the zero zone for a name that is in none.
func zoneOf(name wire.Name, zones map[wire.Name]localZone) localZone {
	for above := range name.Ancestors {
		if zone, found := zones[above]; found {
			return zone
		}
	}
	return localZone{}
}

func addRecord(names *draft.Names, zone localZone, record draft.Record) error {
	isRedirect := strings.HasSuffix(zone.kind, "redirect")
	isApexOnly := record.Set.Type == wire.TypeSOA || record.Set.Type == wire.TypeNS
	switch {
	case strings.HasPrefix(zone.kind, "always_"):
		return fmt.Errorf("Unbound ignores the records in a zone of type %s", zone.kind)
	case isRedirect && record.Set.Name != zone.name:
		return errors.New("a redirect zone has records only at its own name")
	case isRedirect && !isApexOnly:
		domain := names.Domain(zone.name)
		domain.Records = append(domain.Records, record)
	default:
		names.AddRecord(record)
	}
	return nil
}
