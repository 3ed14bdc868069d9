package transport

import (
	"net/netip"
	"testing"
)

// FuzzParseTarget checks that a target can be reached, and that it means the same when printed and read again.
func FuzzParseTarget(f *testing.F) {
	for _, seed := range []string{
		"192.0.2.1", "fe80::1%en0", "::1#5335", "192.0.2.1@853#dns.example", "quic://[::1]:8853",
		"h3://DNS.example./q?x=1", "https://192.0.2.1/dns-query{?dns}#dns.example",
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		target, host, err := ParseTarget(text)
		if err != nil {
			return
		}
		if target.Addr.Port() == 0 || target.Addr.Addr().IsValid() == (host != "") {
			t.Fatalf("want a port, and either an address or a host; got %#v and %q", target, host)
		}
		if host != "" {
			target = target.WithAddr(netip.IPv6Loopback())
		}
		target.Name = ""                                          // which is not printed
		target = target.WithAddr(target.Addr.Addr().WithZone("")) // which is printed without a URL's escapes
		if again, _, err := ParseTarget(target.String()); again != target {
			t.Fatalf("%s was read again as %s, %v", target, again, err)
		}
	})
}
