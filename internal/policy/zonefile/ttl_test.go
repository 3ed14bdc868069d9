package zonefile

import (
	"math"
	"strings"
	"testing"
)

// FuzzTTL checks that TTLs written one after the other add up, and are refused if the sum would wrap.
func FuzzTTL(f *testing.F) {
	f.Add("1W2d", "3h4m5")
	f.Add("4294967295s", "1")
	f.Fuzz(func(t *testing.T, first, second string) {
		a, firstOK := parseTTL(first)
		b, secondOK := parseTTL(second)
		endsInUnit := strings.TrimRight(first, "0123456789") == first
		if !firstOK || !secondOK || !endsInUnit {
			return
		}
		want := uint64(a) + uint64(b)
		got, ok := parseTTL(first + second)
		wrongSum := ok && uint64(got) != want
		if wrongSum || ok != (want <= math.MaxUint32) {
			t.Errorf("got %d, %v; want %d", got, ok, want)
		}
	})
}
