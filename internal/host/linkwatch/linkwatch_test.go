package linkwatch

import (
	"context"
	"os"
	"testing"
	"time"

	"github.com/rootward/rootward/internal/host/sysdns"
)

func TestClockChanges(t *testing.T) {
	for seconds, want := range map[[2]int]Change{{1, 1}: "", {3, 4}: "", {1, 3600}: Woke, {3600, 3600}: Woke, {1, -3600}: ClockBack} {
		if got := clockChange(time.Duration(seconds[0])*time.Second, time.Duration(seconds[1])*time.Second); got != want {
			t.Errorf("%v: got %q", seconds, got)
		}
	}
}

func TestNewResolversAreAChange(t *testing.T) {
	s := sysdns.System{Root: t.TempDir()}
	_ = os.Mkdir(s.Root+"/etc", 0o700)
	ctx, stop := context.WithCancel(t.Context())
	var got Change
	run := (&Watcher{System: s, Now: time.Now}).Begin()
	_ = os.WriteFile(s.Root+"/etc/resolv.conf", []byte("nameserver 10.0.0.2"), 0o600)
	run(ctx, func(c Change) { got = c; stop() })
	if got != Reconfigured {
		t.Errorf("got %q", got)
	}
}
