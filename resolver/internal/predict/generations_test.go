package predict

import "testing"

func TestGenerationsForgetWhatWasPutLongestAgo(t *testing.T) {
	g := generations[int, int]{limit: 4}
	for i, key := range []int{1, 2, 3, 4, 5, 3} {
		g.put(key, i+1)
	}
	for key, want := range map[int]int{1: 0, 2: 0, 3: 6, 4: 4, 5: 5} {
		if got, found := g.get(key); got != want || found != (want != 0) {
			t.Errorf("under %d: got %d, %v; want %d", key, got, found, want)
		}
	}
}
