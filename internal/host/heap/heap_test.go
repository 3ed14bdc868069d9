package heap

import (
	"runtime"
	"testing"
)

const mib = 1 << 20

func TestRoomForGarbage(t *testing.T) {
	tests := []struct {
		name      string
		usage     usage
		allowance uint64
		wantMiB   uint64
	}{
		{"a long list gets half its size", usage{live: 100 * mib}, 0, 50},
		{"the allowance comes on top", usage{live: 8 * mib}, 8 * mib, 12},
		{"stacks take from the allowance", usage{live: 8 * mib, roots: 2 * mib, stacks: 5 * mib}, 8 * mib, 7},
		{"but never from the half", usage{live: 8 * mib, roots: 32 * mib, stacks: 64 * mib}, 8 * mib, 4},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			percent := uint64(percentFor(test.usage, test.allowance))
			if room := (test.usage.live + test.usage.roots) * percent / 100; room != test.wantMiB*mib {
				t.Errorf("room for %d bytes, want %d MiB", room, test.wantMiB)
			}
		})
	}
}

func gcPercent() uint64 { return read("/gc/gogc:percent") }

func TestPaceFollowsTheHeapUntilStopped(t *testing.T) {
	t.Setenv("GOGC", "")
	before := gcPercent()
	stop := Pace(8 * mib)
	if got := gcPercent(); got != 250 {
		t.Errorf("GOGC is %d for an empty heap, want 250", got)
	}
	list := make([]byte, 200*mib)
	for turns := 0; gcPercent() > 60; turns++ {
		if turns == 10_000 {
			t.Fatalf("GOGC is still %d with a large heap", gcPercent())
		}
		runtime.GC()
	}
	runtime.KeepAlive(list)
	stop()
	runtime.GC()
	if got := gcPercent(); got != before {
		t.Errorf("GOGC is %d afterwards, want %d", got, before)
	}
}

func TestTheUsersSettingWins(t *testing.T) {
	t.Setenv("GOGC", "77")
	before := gcPercent()
	defer Pace(8 * mib)()
	if got := gcPercent(); got != before {
		t.Errorf("GOGC went from %d to %d", before, got)
	}
}
