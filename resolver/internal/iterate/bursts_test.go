package iterate

import (
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

func TestABurstWaitsForItsLeaders(t *testing.T) {
	for name, release := range map[string]func(end chan struct{}){
		"one ends":    func(end chan struct{}) { end <- struct{}{} },
		"time passes": func(chan struct{}) { time.Sleep(time.Nanosecond) },
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				bs, end := bursts{byKey: map[burstKey]*burst{}}, make(chan struct{})
				var started atomic.Int32
				start := func(client string, end chan struct{}) {
					bs.start(burstKey{netip.MustParseAddr(client), "\x01a\x00"}, func() {
						started.Add(1)
						<-end
					})
				}
				want := func(n int32, when string) {
					synctest.Wait()
					if got := started.Load(); got != n {
						t.Errorf("%s, %d have started, want %d", when, got, n)
					}
				}
				for range 20 {
					start("10.0.0.1", end)
				}
				otherEnd := make(chan struct{})
				start("10.0.0.2", otherEnd)
				time.Sleep(holdAtMost - time.Nanosecond)
				want(burstLeaders+1, "at first")
				release(end)
				want(21, "once released")
				start("10.0.0.1", end)
				want(22, "afterwards")
				close(end)
				close(otherEnd)
				synctest.Wait()
				if len(bs.byKey) != 0 {
					t.Errorf("%d bursts are left", len(bs.byKey))
				}
			})
		})
	}
}
