package server

import (
	"net/netip"
	"testing"

	"github.com/miekg/dns"
)

func subnetOption(text string) *dns.EDNS0_SUBNET {
	prefix := netip.MustParsePrefix(text)
	return &dns.EDNS0_SUBNET{Family: 1, SourceNetmask: uint8(prefix.Bits()), Address: prefix.Addr().AsSlice()}
}

func withThreeViews(o *Options) {
	o.Proxies = networks("198.51.100.53/32")
	o.Views = []View{
		{Name: "narrow", Clients: networks("198.51.100.1/32", "10.0.0.0/8")},
		{Name: "wide", Clients: networks("198.51.100.0/24")},
		{Name: "default"},
	}
}

func TestAClientIsInTheFirstViewThatListsIt(t *testing.T) {
	r := newRig(t, withThreeViews)
	for client, want := range map[string]string{
		"198.51.100.1": "narrow", "10.1.1.1": "narrow", "198.51.100.2": "wide", "127.0.0.1": "default", "::1": "default",
	} {
		if got := r.ViewOf(netip.MustParseAddr(client)).Name; got != want {
			t.Errorf("%s is in %s, want %s", client, got, want)
		}
	}
}

func TestOnlyAProxyChoosesAViewByAClientSubnet(t *testing.T) {
	r := newRig(t, withThreeViews)
	for _, c := range []struct {
		rule, client string
		subnet       netip.Prefix
		view         string
		scope        int
	}{
		{"a proxy names its client", "198.51.100.53", netip.MustParsePrefix("10.1.1.0/24"), "narrow", 24},
		{"a proxy that names nobody is itself", "198.51.100.53", netip.Prefix{}, "wide", 0},
		{"a subnet of no bits names nobody", "198.51.100.53", netip.MustParsePrefix("0.0.0.0/0"), "wide", 0},
		{"another client is itself, whatever it says", "198.51.100.2", netip.MustParsePrefix("10.1.1.0/24"), "wide", 0},
	} {
		x := &exchange{origin: origin{client: netip.MustParseAddr(c.client)}, subnet: c.subnet}
		r.chooseView(x)
		if got := r.opts.Views[x.view].Name; got != c.view || x.scope != c.scope {
			t.Errorf("%s: the view is %s, with a scope of %d", c.rule, got, x.scope)
		}
	}
}
