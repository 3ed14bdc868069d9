package config

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func TestWhichClientsAnEntryOfAllowOrProxiesCovers(t *testing.T) {
	for _, c := range []struct{ entry, inside, outside string }{
		{"loopback", "127.0.0.1 127.255.255.255 ::1", "128.0.0.0 10.0.0.1 0.0.0.0 ::2"},
		{"PRIVATE", "10.255.0.1 172.16.0.0 172.31.255.255 192.168.9.9 100.64.0.0 100.127.255.255 169.254.1.1 fc00:: fdff::1 fe80::1",
			"127.0.0.1 11.0.0.0 172.15.255.255 172.32.0.0 192.169.0.0 100.63.255.255 100.128.0.0 2001:db8::1 fe00::1 fec0::1"},
		{"any", "203.0.113.1 2001:db8::1", ""},
		{"192.0.2.1", "192.0.2.1", "192.0.2.0 192.0.2.2"},
		{"2001:db8::1", "2001:db8::1", "2001:db8:: 2001:db8::2"},
		{"192.0.2.77/24", "192.0.2.0 192.0.2.255", "192.0.3.0"},
		{"0.0.0.0/0", "203.0.113.1", "2001:db8::1"},
		{"::/0", "2001:db8::1", "203.0.113.1"},
		{"::ffff:192.0.2.1", "192.0.2.1", "192.0.2.2"},
		{"::ffff:0:0/96", "", "192.0.2.1"}, // no IPv6 prefix lets in an IPv4 client
	} {
		cfg, err := load(t, fmt.Sprintf("allow: [%q]\nproxies: [%[1]q]", c.entry), Sources{})
		if err != nil {
			t.Fatal(err)
		}
		for want, clients := range map[bool]string{true: c.inside, false: c.outside} {
			for client := range strings.FieldsSeq(clients) {
				if listHolds(cfg.Allow, client) != want || listHolds(cfg.Proxies, client) != want {
					t.Errorf("%s covers %s: want %v", c.entry, client, want)
				}
			}
		}
	}
}

func listHolds(list Networks, client string) bool {
	addr := netip.MustParseAddr(client)
	return slices.ContainsFunc(list.Prefixes(), func(p netip.Prefix) bool { return p.Contains(addr) })
}

func TestAMistypedNetworkIsRefused(t *testing.T) {
	for _, entry := range []string{"", "all", "*", "10/8", "10.0.0.0/33", "10.0.0.0/", "10.0.0.1:53", "!10.0.0.1", "010.0.0.1"} {
		if n := new(Network); n.UnmarshalText([]byte(entry)) == nil {
			t.Errorf("%q was read as %v", entry, n.prefixes)
		}
	}
}

func TestByDefaultNoPublicAddressIsAllowedAndNobodyIsAProxy(t *testing.T) {
	cfg, err := load(t, "", Sources{})
	if err != nil {
		t.Fatal(err)
	}
	if listHolds(cfg.Allow, "203.0.113.1") || listHolds(cfg.Allow, "2001:db8::1") || cfg.Proxies.Prefixes() != nil {
		t.Errorf("allow is %v, and proxies is %v", cfg.Allow, cfg.Proxies)
	}
}

func TestTheWaysToWriteAnAddress(t *testing.T) {
	const refused = "refused"
	for text, want := range map[string]string{
		"":                    "[]",
		"192.0.2.1":           "[192.0.2.1:53]",
		"192.0.2.1:0":         "[192.0.2.1:0]",
		"192.0.2.1#54":        "[192.0.2.1:54]",
		"::1@54":              "[[::1]:54]",
		"::1:54":              "[[::1:54]:53]",
		"[::1]":               "[[::1]:53]",
		"[::FFFF:1.2.3.4]:54": "[1.2.3.4:54]",
		"[fe80::1%enP2s0]:54": "[[fe80::1%enP2s0]:54]",
		":54":                 "[0.0.0.0:54 [::]:54]",
		"LocalHost:54":        "[127.0.0.1:54 [::1]:54]",

		"54": refused, "#54": refused, ":": refused, ":65536": refused, "192.0.2.1:x": refused, "dns.example:53": refused,
	} {
		got, a := refused, new(Address)
		if a.UnmarshalText([]byte(text)) == nil {
			got = fmt.Sprint(a.Expand(53))
		}
		if got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

// FuzzAddress checks that what an address expands to is read back as itself.
func FuzzAddress(f *testing.F) {
	for _, seed := range []string{"localhost", ":54", "192.0.2.1#54", "::1@54", "[fe80::1%eth0]:54"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var first, again Address
		if first.UnmarshalText([]byte(text)) != nil {
			return
		}
		for _, addr := range first.Expand(53) {
			err := again.UnmarshalText([]byte(addr.String()))
			if got := again.Expand(1); err != nil || !slices.Equal(got, []netip.AddrPort{addr}) {
				t.Errorf("%s was read again as %v, %v", addr, got, err)
			}
		}
	})
}

// FuzzNetwork checks that each prefix is valid, has no bits beyond its length, and is read back as itself.
func FuzzNetwork(f *testing.F) {
	for _, seed := range []string{"private", "192.0.2.77/24", "fe80::1%eth0", "::ffff:10.0.0.0/104"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var first, again Network
		if first.UnmarshalText([]byte(text)) != nil {
			return
		}
		for _, prefix := range first.prefixes {
			if !prefix.IsValid() || prefix != prefix.Masked() {
				t.Errorf("got %s", prefix)
			}
			if err := again.UnmarshalText([]byte(prefix.String())); !slices.Equal(again.prefixes, []netip.Prefix{prefix}) {
				t.Errorf("%s was read again as %v, %v", prefix, again.prefixes, err)
			}
		}
	})
}
