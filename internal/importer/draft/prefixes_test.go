package draft

import (
	"errors"
	"net/netip"
	"slices"
	"testing"
)

// FuzzSubtract checks that working a denial into a list of clients lets in exactly those that were let in before.
func FuzzSubtract(f *testing.F) {
	f.Add("10.0.0.0/8", "10.1.2.3/16", "10.2.0.0")
	f.Add("::/0", "::ffff:127.0.0.1", "::ffff:127.0.0.1")
	f.Add("192.0.2.1", "0.0.0.0/0", "192.0.2.1")
	f.Fuzz(func(t *testing.T, allowedText, deniedText, clientText string) {
		allowed, allowedErr := ParsePrefix(allowedText)
		denied, deniedErr := ParsePrefix(deniedText)
		client, clientErr := ParsePrefix(clientText)
		if errors.Join(allowedErr, deniedErr, clientErr) != nil {
			return
		}
		left := merge(Subtract(allowed, []netip.Prefix{denied}))
		for _, addr := range []netip.Addr{client.Addr(), allowed.Addr(), denied.Addr(), denied.Addr().Prev()} {
			got := slices.ContainsFunc(left, func(p netip.Prefix) bool { return p.Contains(addr) })
			if want := allowed.Contains(addr) && !denied.Contains(addr); got != want {
				t.Errorf("%v holds %s: %v", left, addr, got)
			}
		}
	})
}
