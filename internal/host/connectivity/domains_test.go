package connectivity

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/rootward/rootward/internal/host/sysdns"
)

func TestAVPNsNamesGoToItAlone(t *testing.T) {
	link := func(last byte, vpn bool, domains ...string) sysdns.Link {
		return sysdns.Link{Servers: []netip.Addr{netip.AddrFrom4([4]byte{10, 0, 0, last})}, VPN: vpn, Domains: domains}
	}
	hotel := link(2, false, "hotel.lan", "acme.corp", "mail.acme.corp")
	for want, links := range map[string][]sysdns.Link{
		"acme.corp.>1 hotel.lan.>2": {link(1, true, "acme.corp"), hotel},
		"example.com.>2 lan.>1 corp.>1 home.>1 internal.>1 local.>1 localdomain.>1 home.arpa.>1": {link(1, true), link(2, false, "hotel.lan", "corp", "example.com")},
	} {
		var got []string
		for _, c := range claimsOf(links) {
			got = append(got, fmt.Sprintf("%s>%d", c.domain, c.link.Servers[0].As4()[3]))
		}
		if strings.Join(got, " ") != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
