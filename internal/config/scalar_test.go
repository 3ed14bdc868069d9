package config

import (
	"strconv"
	"testing"
)

// FuzzDuration checks that no duration overflows into the past, and that each is read back as itself.
func FuzzDuration(f *testing.F) {
	for _, seed := range []string{"65535d", "4294967295", "1H 30m", "0.5s", "-1s"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		d, err := ParseDuration(text)
		if err != nil {
			return
		}
		if again, err := ParseDuration(d.String()); d < 0 || again != d {
			t.Errorf("%v was read again as %v, %v", d, again, err)
		}
	})
}

// FuzzSize checks that a size is within its bounds, and is read back as itself.
func FuzzSize(f *testing.F) {
	for _, seed := range []string{"64MiB", "1.5 kb", "256g", "1e3", "NaN", "-0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var size, again Size
		if size.UnmarshalText([]byte(text)) != nil {
			return
		}
		err := again.UnmarshalText(strconv.AppendInt(nil, int64(size), 10))
		if size < 0 || size > maxSize || again != size {
			t.Errorf("%d was read again as %d, %v", size, again, err)
		}
	})
}
