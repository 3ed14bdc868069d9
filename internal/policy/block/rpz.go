package block

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/rootward/rootward/wire"
)

// startsZone reports whether a list's first line is a zone file's.
func startsZone(line []byte) bool {
	words := strings.Fields(string(bytes.ToUpper(line)))
	if words[0] == "$TTL" || words[0] == "$ORIGIN" {
		return true
	}
	if len(words) <= 2 || isSink([]byte(words[0])) || isComment([]byte(words[1])) {
		return false
	}
	return slices.Contains(words, "SOA") || slices.Contains(words, "CNAME")
}

// NewZone returns an empty response policy zone.
func NewZone() *Set {
	s := NewSet()
	s.zone = newZoneRules()
	return s
}

// AddPolicy adds one record to a set made by NewZone. The key is the record's owner
// without the name of the zone. If the record has to be skipped, place says where it is.
func (s *Set) AddPolicy(key wire.Name, record *wire.RRset, place func() string) {
	signsZone := record.Type == wire.TypeRRSIG || record.Type == wire.TypeNSEC || record.Type == wire.TypeNSEC3
	if key == wire.Root || signsZone {
		return
	}
	supported := s.addRule(key, record)
	if !supported {
		s.skip(errNotARule, func() string { return fmt.Sprintf("%s: %s", place(), key) })
	}
}

func policyOf(record *wire.RRset) action {
	if record.Type != wire.TypeCNAME {
		return rewrite
	}
	switch target := record.Target(); {
	case target == wire.Root:
		return denyName
	case target == wire.Root.Wildcard():
		return denyType
	case target.FirstLabel() == "rpz-passthru":
		return pass
	case target.FirstLabel() == "rpz-drop":
		return deny
	case strings.HasPrefix(target.FirstLabel(), "rpz-"), target.FirstLabel() == "*":
		return none
	}
	return rewrite
}

// addRule reports whether the trigger and the action are supported.
func (s *Set) addRule(key wire.Name, record *wire.RRset) (supported bool) {
	a, last := policyOf(record), key.Suffix(1)
	if a == none {
		return false
	}
	if !strings.HasPrefix(last.FirstLabel(), "rpz-") {
		return s.addNameRule(key, a, record)
	}
	key, _ = key.Rebase(last, wire.Root)
	switch last.FirstLabel() {
	case "rpz-client-ip":
		supported = s.zone.clients.add(key, a, record)
	case "rpz-ip":
		supported = s.zone.addresses.add(key, a, record)
	case "rpz-nsdname":
		supported = s.zone.serverNames.addNameRule(key, a, record)
	case "rpz-nsip":
		supported = s.zone.serverAddresses.add(key, a, record)
	}
	if supported {
		s.Taken++
	}
	return supported
}

// addNameRule refuses a rule for the root or for every name.
func (s *Set) addNameRule(key wire.Name, a action, record *wire.RRset) bool {
	if key == wire.Root || key == wire.Root.Wildcard() {
		return false
	}
	s.addKey(key, rule(a)|zoneStyle)
	if a == rewrite {
		s.records[key] = withRecord(s.records[key], record)
	}
	return true
}

// maxRuleRecords bounds the records of one rule, since each new one is compared with them all.
const maxRuleRecords = 256

// withRecord leaves out a record past maxRuleRecords. The rule still answers, with the others.
func withRecord(sets []wire.RRset, record *wire.RRset) []wire.RRset {
	count := 0
	for i := range sets {
		count += sets[i].Data.Count()
	}
	if count >= maxRuleRecords {
		return sets
	}
	return wire.Merge(sets, wire.Root, record.Type, record.TTL, record.Data.First())
}

// zoneText writes a zone's rule as a record, with the first of its data.
func (f finding) zoneText() string {
	owner := f.rule.text(f.name) + [...]string{
		byClient: ".rpz-client-ip", byAddress: ".rpz-ip", byServerName: ".rpz-nsdname", byServerAddress: ".rpz-nsip",
	}[f.trigger]
	if len(f.records) > 0 {
		return fmt.Sprint(owner, " ", f.records[0].Type, " ", f.records[0].Texts()[0])
	}
	targets := map[action]string{deny: "rpz-drop.", denyName: ".", denyType: "*.", pass: "rpz-passthru."}
	if target, known := targets[f.rule.action()]; known {
		return owner + " CNAME " + target
	}
	return owner
}
