package transport

import "testing"

func TestWhichFragmentNoticesShowPieces(t *testing.T) {
	for _, c := range []struct {
		what           string
		reply, largest int
		want           bool
	}{
		{"no notice", 1400, 0, false},
		{"a whole packet with a fragment header", 1000, 1056, false},
		{"pieces", 1400, 1280, true},
		{"pieces of a small reply", 1000, 576, true},
		{"a piece that options make larger than the whole", 1000, 1200, true},
		{"a piece that options make as large as the whole", 1400, 1456, true},
	} {
		notice := fragmentNotice{largest: int32(c.largest)}
		if got := notice.showsPieces(make([]byte, c.reply)); got != c.want {
			t.Errorf("%s: got %v", c.what, got)
		}
	}
}
