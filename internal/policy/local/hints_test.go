package local

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"

	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func TestWhichAddressesDiscoveryGives(t *testing.T) {
	sources := Sources{List: []Source{Discovery(func() (all []transport.Target) {
		for _, addr := range []string{"0.0.0.0:853", "[::]:853"} {
			all = append(all, transport.Target{Protocol: wire.DoT, Addr: netip.MustParseAddrPort(addr), Name: "dns.example"})
		}
		return all
	})}}
	for _, c := range []struct{ client, reached, want string }{
		{"192.0.2.9", "192.0.2.1", "[192.0.2.1]"},
		{"2001:db8::9", "2001:db8::1", "[2001:db8::1]"},
		{"192.0.2.9", "127.0.0.1", "[]"}, // through a proxy
		{"192.0.2.9", "0.0.0.0", "[]"},
	} {
		q := wire.Question{Name: discoveryName, Type: wire.TypeSVCB}
		m := sources.AnswerAt(q, netip.MustParseAddr(c.client), netip.MustParseAddr(c.reached)).Message
		var addrs []netip.Addr
		for i := range m.Additional {
			addrs = slices.AppendSeq(addrs, m.Additional[i].Addresses)
		}
		if records := m.Answer[0].Data.Count(); fmt.Sprint(addrs) != c.want || records != 1 {
			t.Errorf("%+v: got %v in %d records", c, addrs, records)
		}
	}
}
