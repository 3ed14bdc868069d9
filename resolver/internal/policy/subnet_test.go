package policy

import (
	"net/netip"
	"testing"

	"github.com/rootward/rootward/resolver/internal/reply"
	"github.com/rootward/rootward/resolver/internal/upstream"
	"github.com/rootward/rootward/wire"
)

func TestOnlyTheNetworkOfAPublicAddressIsSent(t *testing.T) {
	for given, sent := range map[string]string{
		"198.51.100.77/32":      "198.51.100.0/24",
		"198.51.100.77/16":      "198.51.0.0/16",
		"2001:db8:1:2ff::1/128": "2001:db8:1:200::/56",
		"198.51.100.77/0":       "",
		"192.168.1.7/32":        "",
		"100.127.0.7/32":        "",
		"::ffff:100.64.0.7/128": "",
		"127.0.0.1/32":          "",
		"fe80::1/128":           "",
		"fd00::1/128":           "",
		"":                      "",
	} {
		subnet, _ := netip.ParsePrefix(given)
		want, _ := netip.ParsePrefix(sent)
		if got := Coarsen(subnet); got != want {
			t.Errorf("%s: got %s", given, got)
		}
	}
}

func TestOnlyTheDataOfListedZonesIsTailored(t *testing.T) {
	p := New(Settings{SubnetZones: Zones{name("cdn.example"): true}})
	for rrtype, want := range map[wire.Type]bool{
		wire.TypeA: true, wire.TypeHTTPS: true, wire.TypeNS: false, wire.TypeSOA: false, wire.TypeDS: false, wire.TypeDNSKEY: false,
	} {
		if got := p.Tailors(wire.Question{Name: name("a.cdn.example"), Type: rrtype}); got != want {
			t.Errorf("%s: got %t", rrtype, got)
		}
	}
	if p.Tailors(wire.Question{Name: name("www.example"), Type: wire.TypeA}) {
		t.Error("a zone that is not listed is told")
	}
}

func TestTheRootAndTopLevelServersAreToldOnlyIfListed(t *testing.T) {
	p := New(Settings{SubnetZones: Zones{name("a.cdn.example"): true, name("listed"): true}})
	subnet := netip.MustParsePrefix("198.51.100.0/24")
	for zone, told := range map[upstream.Zone]bool{
		{Name: wire.Root}:                        false,
		{Name: name("example")}:                  false,
		{Name: name("cdn.example")}:              true,
		{Name: name("listed")}:                   true,
		{Name: wire.Root, Role: reply.Forwarder}: true,
	} {
		if got := p.SubnetFor(subnet, &zone); (got == subnet) != told {
			t.Errorf("%+v: got %s", zone, got)
		}
	}
}
