package specialuse

import (
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/wire"
)

func nowhere(wire.Name) bool    { return false }
func everywhere(wire.Name) bool { return true }

func ask(name string, t wire.Type, routed func(wire.Name) bool) (*wire.Message, wire.Name) {
	return New().Answer(wire.Question{Name: wire.MustName(name), Type: t}, routed)
}

func text(sets []wire.RRset) string {
	var lines []string
	for _, set := range sets {
		for _, rr := range set.RRs() {
			lines = append(lines, strings.Join(strings.Fields(rr.String()), " "))
		}
	}
	return strings.Join(lines, "; ")
}

func ipv6Reverse(lastDigit string) string {
	return lastDigit + "." + strings.Repeat("0.", 31) + "ip6.arpa"
}

func TestRecords(t *testing.T) {
	for _, c := range []struct {
		name string
		t    wire.Type
		want string
	}{
		{"localhost", wire.TypeA, "A 127.0.0.1"},
		{"localhost", wire.TypeAAAA, "AAAA ::1"},
		{"localhost", wire.TypeANY, "A 127.0.0.1"},
		{"a.b.localhost", wire.TypeA, "A 127.0.0.1"},
		{"a.*.localhost", wire.TypeAAAA, "AAAA ::1"},
		{"1.0.0.127.in-addr.arpa", wire.TypePTR, "PTR localhost."},
		{ipv6Reverse("1"), wire.TypePTR, "PTR localhost."},
		{"home.arpa", wire.TypeNS, "NS localhost."},
		{"10.in-addr.arpa", wire.TypeSOA, "SOA 10.in-addr.arpa. nobody.invalid. 1 3600 1200 604800 3600"},
	} {
		m, _ := ask(c.name, c.t, nowhere)
		if got := text(m.Answer); got != c.name+". 3600 IN "+c.want {
			t.Errorf("%s %s: got %q", c.name, c.t, got)
		}
		if m.Rcode != wire.NoError || !m.Flags.Has(wire.QR|wire.AA) || m.Question.Type != c.t || m.Authority != nil {
			t.Errorf("%s %s: got %+v", c.name, c.t, m)
		}
	}
}

func TestOnlyTheServerOfLocalhostComesWithItsAddresses(t *testing.T) {
	m, _ := ask("localhost", wire.TypeNS, nowhere)
	if got := text(m.Additional); got != "localhost. 3600 IN A 127.0.0.1; localhost. 3600 IN AAAA ::1" {
		t.Errorf("got %q", got)
	}
	for name, rrtype := range map[string]wire.Type{"localhost": wire.TypeA, "home.arpa": wire.TypeNS} {
		if m, _ := ask(name, rrtype, nowhere); m.Additional != nil {
			t.Errorf("%s %s: got %q", name, rrtype, text(m.Additional))
		}
	}
}

func TestDenialsCarryTheSOAOfTheirZone(t *testing.T) {
	for rule, c := range map[string]struct {
		name  string
		t     wire.Type
		rcode wire.Rcode
		zone  string
	}{
		"localhost has only addresses":         {"localhost", wire.TypeTXT, wire.NoError, "localhost"},
		"a name under localhost is no zone":    {"a.localhost", wire.TypeNS, wire.NoError, "localhost"},
		"a top-level name does not exist":      {"onion", wire.TypeSOA, wire.NXDomain, "onion"},
		"nor does its DS record":               {"onion", wire.TypeDS, wire.NXDomain, "onion"},
		"a zone under arpa does":               {"home.arpa", wire.TypeA, wire.NoError, "home.arpa"},
		"a DS record inside it is ours":        {"nas.home.arpa", wire.TypeDS, wire.NXDomain, "home.arpa"},
		"the pointer has no other type":        {"1.0.0.127.in-addr.arpa", wire.TypeA, wire.NoError, "127.in-addr.arpa"},
		"the names above the pointer exist":    {"0.0.127.in-addr.arpa", wire.TypePTR, wire.NoError, "127.in-addr.arpa"},
		"those below it do not":                {"x.1.0.0.127.in-addr.arpa", wire.TypePTR, wire.NXDomain, "127.in-addr.arpa"},
		"other loopback addresses are unnamed": {"2.0.0.127.in-addr.arpa", wire.TypePTR, wire.NXDomain, "127.in-addr.arpa"},
		"and so is the unspecified address":    {ipv6Reverse("0"), wire.TypePTR, wire.NoError, ipv6Reverse("0")},
	} {
		m, zone := ask(c.name, c.t, nowhere)
		hasSOA := wire.Find(m.Authority, wire.MustName(c.zone), wire.TypeSOA) != nil
		if m.Rcode != c.rcode || m.Answer != nil || !hasSOA || zone != wire.MustName(c.zone) {
			t.Errorf("%s: got %s from %s, %q, %q", rule, m.Rcode, zone, text(m.Answer), text(m.Authority))
		}
	}
}

func TestNothingExistsInAnEmptyZone(t *testing.T) {
	for zone := range strings.FieldsSeq(`invalid test onion local alt home.arpa service.arpa resolver.arpa
		10.in-addr.arpa 16.172.in-addr.arpa 31.172.in-addr.arpa 168.192.in-addr.arpa 64.100.in-addr.arpa
		127.100.in-addr.arpa 0.in-addr.arpa 254.169.in-addr.arpa 255.255.255.255.in-addr.arpa 2.0.192.in-addr.arpa
		100.51.198.in-addr.arpa 113.0.203.in-addr.arpa d.f.ip6.arpa 8.e.f.ip6.arpa 9.e.f.ip6.arpa a.e.f.ip6.arpa
		b.e.f.ip6.arpa 8.b.d.0.1.0.0.2.ip6.arpa`) {
		if m, from := ask("1."+zone, wire.TypePTR, nowhere); from != wire.MustName(zone) || m.Rcode != wire.NXDomain {
			t.Errorf("%s: got %+v", zone, m)
		}
	}
}

func TestOrdinaryNamesAreLeftAlone(t *testing.T) {
	for name := range strings.FieldsSeq(`. arpa example example.com onion.org mylocalhost 172.in-addr.arpa
		15.172.in-addr.arpa 32.172.in-addr.arpa 63.100.in-addr.arpa 128.100.in-addr.arpa c.f.ip6.arpa`) {
		if m, zone := ask(name, wire.TypeA, nowhere); m != nil || zone != "" {
			t.Errorf("%s: got %+v", name, m)
		}
	}
}

func TestTheParentDeniesTheDSOfAZoneUnderArpa(t *testing.T) {
	if m, _ := ask("home.arpa", wire.TypeDS, nowhere); m != nil {
		t.Errorf("got %+v", m)
	}
}

func TestEveryZoneButLocalhostGivesWayToARoute(t *testing.T) {
	for name, answered := range map[string]bool{"a.localhost": true, "a.test": false, "1.0.0.127.in-addr.arpa": false} {
		if m, _ := ask(name, wire.TypeA, everywhere); (m != nil) != answered {
			t.Errorf("%s: got %+v", name, m)
		}
	}
}

func TestPrivateReverseZonesAreOnlyThoseThatASiteNumbers(t *testing.T) {
	zones := PrivateReverseZones()
	if len(zones) != 3+16+64 || slices.Contains(zones, "254.169.in-addr.arpa") {
		t.Errorf("got %v", zones)
	}
}
