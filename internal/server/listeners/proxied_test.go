package listeners

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/rootward/rootward/internal/config"
)

func proxiedOnPort54(t *testing.T) *config.Config {
	const text = "listen: {dns: ['127.0.0.1:54', '127.0.0.1:55'], proxy_protocol: '127.0.0.1:54'}\nproxies: 192.0.2.1"
	cfg, err := config.Sources{File: "c.yaml"}.WithText(text).Load()
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func TestProxiesAreBelievedOnlyAtTheListenersNamedForThem(t *testing.T) {
	proxied, direct := netip.MustParseAddrPort("127.0.0.1:54"), netip.MustParseAddrPort("127.0.0.1:55")
	s := new(Set)
	if got := s.proxiesAt(proxied); got != nil {
		t.Errorf("before any configuration: got %v", got)
	}
	s.proxying.Store(proxyingOf(proxiedOnPort54(t)))
	if got := s.proxiesAt(proxied); !slices.Equal(got, []netip.Prefix{netip.MustParsePrefix("192.0.2.1/32")}) {
		t.Errorf("at %s: got %v", proxied, got)
	}
	if got := s.proxiesAt(direct); got != nil {
		t.Errorf("at %s: got %v", direct, got)
	}
}

func TestAddressesThatTakeABareQueryComeFirst(t *testing.T) {
	proxied, direct := netip.MustParseAddrPort("127.0.0.1:54"), netip.MustParseAddrPort("127.0.0.1:55")
	got := proxiedLast([]netip.AddrPort{proxied, direct}, proxiedOnPort54(t))
	if !slices.Equal(got, []netip.AddrPort{direct, proxied}) {
		t.Errorf("got %v", got)
	}
}
