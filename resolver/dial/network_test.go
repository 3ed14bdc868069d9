package dial_test

import (
	"net"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rootward/rootward/internal/testing/offline"
	"github.com/rootward/rootward/internal/testing/testnet"
	"github.com/rootward/rootward/resolver"
	"github.com/rootward/rootward/resolver/dial"
)

func TestWhatNetDialTakesConnects(t *testing.T) {
	listen := func(network, address string) net.Addr {
		l, err := net.Listen(network, address)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = l.Close() })
		return l.Addr()
	}
	port := strconv.Itoa(listen("tcp", "127.0.0.1:0").(*net.TCPAddr).Port)
	path := listen("unix", filepath.Join(t.TempDir(), "s")).String()
	cfg, _ := offline.World(records)
	d := &dial.Dialer{Resolver: offline.New(cfg), Family: resolver.BothFamilies}
	defer d.Resolver.Close()
	for _, c := range [][2]string{
		{"tcp", ":" + port}, {"tcp4", ":" + port}, {"udp", ":" + port}, {"tcp", "0.0.0.0:" + port},
		{"tcp4", "localhost:" + port}, {"tcp", "[::ffff:127.0.0.1]:" + port}, {"unix", path},
	} {
		conn, err := d.DialContext(t.Context(), c[0], c[1])
		if err != nil {
			t.Errorf("%v: %v", c, err)
			continue
		}
		_ = conn.Close()
	}
}

func TestOtherFormsOfNetworkAndAddress(t *testing.T) {
	scenario(t, func(t *testing.T, d *dial.Dialer, n *network, _ *testnet.Zone) {
		n.want(t, to(t, d, "ip4:icmp", "two.shop.example"), "[192.0.2.2@0s] <nil>")
		n.want(t, to(t, d, "ip4:6", "two.shop.example"), "[192.0.2.2@0s] <nil>")
		n.want(t, to(t, d, "tcp4", "two.shop.example:http"), "[192.0.2.2:http@0s] <nil>")
		n.want(t, to(t, d, "tcp", "[fe80::1%eth0]:80"), "[[fe80::1%eth0]:80@0s]")
		n.want(t, to(t, d, "sctp", "two.shop.example:80"), "[] dial sctp: unknown network sctp")
		n.want(t, to(t, d, "tcp", "two.shop.example"), "[] dial tcp: address two.shop.example: missing port")
		d.Family = resolver.RequireIPv6
		n.want(t, to(t, d, "tcp", ":8000"), "[[::1]:8000@0s]")
	})
}
