package resolver_test

import (
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/wire"
)

func TestASignalThatRequiresECHIsPassedOver(t *testing.T) {
	scenario(t, func(w *world) {
		record := testnet.Records(".", "_dns.ns1.a.example. SVCB 1 . mandatory=ech alpn=dot ech=AAAA")
		announce := testnet.Edit(func(m *dns.Msg) { m.Extra = append(m.Extra, record...) })
		w.Zone("a.example", "* A "+address).Servers[0].Encrypt(nil, wire.DoT).Script(announce)
		w.ask("first.a.example")
		n := w.share(10)
		w.check(n[wire.UDP] == 10, "got %v", n)
	})
}
