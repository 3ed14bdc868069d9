package block

import (
	"bytes"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/zonefile"
	"github.com/rootward/rootward/wire"
)

// rpzOrigin stands in for the name of a policy zone that does not give its own.
const rpzOrigin = wire.Name("\x03rpz\x00")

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

// readRPZ reads the rest of a list, from its line of the given number on, as a response policy zone.
func (s *Set) readRPZ(name string, number int, first string, next func() ([]byte, error, bool)) error {
	reader := zonefile.Reader{Origin: rpzOrigin}
	var apex wire.Name
	given := 0 // lines
	lines := func() (string, error) {
		given++
		if given < number {
			return "", nil // so that errors have the right line
		}
		if given == number {
			return first, nil
		}
		line, err, more := next()
		if !more {
			return "", io.EOF
		}
		return string(line), err
	}
	return reader.ReadLines(name, lines, func(r zonefile.Record) error {
		if r.RRset.Type == wire.TypeSOA && apex == "" {
			apex = r.RRset.Name
		}
		trigger := r.RRset.Name
		for _, origin := range []wire.Name{apex, reader.FirstOrigin, rpzOrigin} {
			if origin != "" && r.RRset.Name.Within(origin) {
				trigger, _ = r.RRset.Name.Rebase(origin, wire.Root)
				break
			}
		}
		if trigger == wire.Root || r.RRset.Type == wire.TypeRRSIG || r.RRset.Type == wire.TypeNSEC {
			return nil
		}
		supported := s.addPolicy(trigger, r.RRset)
		if !supported {
			s.skip(fmt.Sprintf("line %d: %s", given, trigger))
		}
		return nil
	})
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
		return allow
	case target.FirstLabel() == "rpz-drop":
		return deny
	case strings.HasPrefix(target.FirstLabel(), "rpz-"), target.FirstLabel() == "*":
		return none
	}
	return rewrite
}

// addPolicy reports whether the trigger and the action are supported.
func (s *Set) addPolicy(trigger wire.Name, record wire.RRset) bool {
	a, kind := policyOf(&record), trigger.Suffix(1).FirstLabel()
	with := func(sets []wire.RRset) []wire.RRset {
		return wire.Merge(sets, wire.Root, record.Type, record.TTL, record.Data.First())
	}
	switch {
	case a == none || trigger == wire.Root.Wildcard():
		return false
	case kind == "rpz-ip":
		prefix, ok := triggerPrefix(trigger)
		if ok {
			s.addresses[prefix] = addressRule{action: a, records: with(s.addresses[prefix].records)}
			s.prefixLength[prefix.Bits()] = true
			s.Taken++
		}
		return ok
	case strings.HasPrefix(kind, "rpz-"):
		return false
	case trigger.FirstLabel() == "*":
		s.add([]byte(trigger.Parent()), below(a))
	default:
		s.add([]byte(trigger), exactly(a))
	}
	if a == rewrite {
		s.records[trigger] = with(s.records[trigger])
	}
	return true
}

// triggerPrefix reads 24.0.2.0.192.rpz-ip, or 48.zz.101.db8.2001.rpz-ip.
func triggerPrefix(trigger wire.Name) (netip.Prefix, bool) {
	labels := strings.Split(strings.TrimSuffix(trigger.String(), ".rpz-ip."), ".")
	bits, parts := labels[0], labels[1:]
	slices.Reverse(parts)
	prefix, err := netip.ParsePrefix(strings.Join(parts, ".") + "/" + bits)
	if err != nil {
		text := strings.NewReplacer(":zz:", "::", "zz:", "::", ":zz", "::").Replace(strings.Join(parts, ":"))
		prefix, err = netip.ParsePrefix(text + "/" + bits)
	}
	return prefix.Masked(), err == nil
}
