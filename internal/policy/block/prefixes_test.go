package block

import (
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rootward/rootward/wire"
)

// triggerOf spells a prefix as a policy zone does: its length, and then its parts from the last, with zz for "::".
func triggerOf(prefix netip.Prefix) wire.Name {
	text := strings.Replace(prefix.Addr().String(), "::", ":zz:", 1)
	labels := strings.FieldsFunc(text, func(c rune) bool { return c == '.' || c == ':' })
	labels = append(labels, strconv.Itoa(prefix.Bits()))
	slices.Reverse(labels)
	return wire.MustName(strings.Join(labels, "."))
}

// FuzzAddressTrigger checks that every prefix is read from its trigger.
func FuzzAddressTrigger(f *testing.F) {
	f.Add([]byte{192, 0, 2, 0}, uint8(24))
	f.Add(netip.MustParseAddr("2001:db8::1").AsSlice(), uint8(128))
	f.Add(make([]byte, 16), uint8(0))
	f.Fuzz(func(t *testing.T, raw []byte, bits uint8) {
		addr, _ := netip.AddrFromSlice(raw)
		want := netip.PrefixFrom(addr.Unmap(), int(bits)).Masked()
		if !want.IsValid() {
			return
		}
		if got, ok := parsePrefix(triggerOf(want)); !ok || got != want {
			t.Errorf("%s: got %s, want %s", triggerOf(want), got, want)
		}
	})
}
