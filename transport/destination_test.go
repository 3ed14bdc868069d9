package transport_test

import (
	"context"
	"crypto/tls"
	"net/netip"
	"runtime"
	"testing"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/server/certs"
	"github.com/rootward/rootward/transport"
	"github.com/rootward/rootward/wire"
)

func TestAWildcardListenerKnowsWhichAddressWasAsked(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not tell where a datagram was sent")
	}
	cert := certs.Generate("localhost")
	for wildcard, asked := range map[string]string{"0.0.0.0:0": "127.0.0.1", "[::]:0": "::1"} {
		for _, protocol := range []wire.Protocol{wire.UDP, wire.TCP, wire.DoT, wire.DoH, wire.DoQ} {
			t.Run(asked+" "+protocol.String(), func(t *testing.T) {
				seen := make(chan netip.AddrPort, 8)
				server := transport.Server{TLS: &tls.Config{Certificates: []tls.Certificate{*cert}}}
				server.Handler = transport.HandlerFunc(func(_ context.Context, req *transport.Request) []byte {
					seen <- req.Local
					req.Query[2] |= 0x80
					return req.Query
				})
				l, err := server.Listen(protocol, netip.MustParseAddrPort(wildcard))
				if err != nil && asked == "::1" {
					t.Skip(err)
				} else if err != nil {
					t.Fatal(err)
				}
				defer l.Close()
				var client transport.Client
				defer client.CloseConnections()
				addr := netip.AddrPortFrom(netip.MustParseAddr(asked), l.Addr().Port())
				query, _ := new(dns.Msg).SetQuestion("example.", dns.TypeA).Pack()
				to := transport.Target{Protocol: protocol, Addr: addr, Trust: transport.Trust{Pin: transport.Pin(cert.Leaf)}}
				if _, err := client.Exchange(t.Context(), to, query); err != nil {
					t.Fatal(err)
				}
				if got := <-seen; got != addr {
					t.Errorf("got %s, want %s", got, addr)
				}
			})
		}
	}
}
