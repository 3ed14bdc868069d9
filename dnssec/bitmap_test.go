package dnssec

import (
	"slices"
	"strings"
	"testing"

	"github.com/rootward/rootward/wire"
)

func TestABitmapHasExactlyTheTypesThatWerePacked(t *testing.T) {
	rdata := sets(t, "example. NSEC . A MX TYPE255 TYPE256 TYPE520 TYPE65535")[0].Data.First()
	types := bitmap(rdata[len(wire.Root):])
	var got []wire.Type
	for n := range 1 << 16 {
		if types.has(wire.Type(n)) {
			got = append(got, wire.Type(n))
		}
	}
	if want := []wire.Type{1, 15, 255, 256, 520, 65535}; !slices.Equal(got, want) || !types.wellFormed() {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestABitmapIsWholeWindows(t *testing.T) {
	for what, c := range map[string]struct {
		bytes            string
		wellFormed, hasA bool
	}{
		"no window":             {"", true, false},
		"one window":            {"\x00\x01\x40", true, true},
		"a full window":         {"\x00\x20" + strings.Repeat("\x40", 32), true, true},
		"an overfull window":    {"\x01\x21" + strings.Repeat("\x40", 33), false, false},
		"a window cut short":    {"\x00\x02\x40", false, false},
		"a window of no length": {"\x00", false, false},
	} {
		if b := bitmap(c.bytes); b.wellFormed() != c.wellFormed || b.has(wire.TypeA) != c.hasA {
			t.Errorf("%s: well formed %t, has A %t", what, b.wellFormed(), b.has(wire.TypeA))
		}
	}
}
