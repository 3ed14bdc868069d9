package transport

import (
	"context"
	"net"
	"sync"
	"testing"
	"time"
)

func TestQueriesDoNotQueuePastTheirDeadlineBehindASlowReader(t *testing.T) {
	t.Parallel()
	ours, theirs := net.Pipe()
	l := newStreamLink(ours)
	var all sync.WaitGroup
	all.Go(func() {
		for buf := make([]byte, 512); l.alive(); time.Sleep(stallTimeout / 3) {
			_, _ = theirs.Read(buf)
		}
	})
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	var queries sync.WaitGroup
	began := time.Now()
	for range 10 {
		queries.Go(func() { _, _ = l.exchange(ctx, query("a")) })
	}
	queries.Wait()
	if time.Since(began) > 2*stallTimeout {
		t.Errorf("the last query gave up after %v", time.Since(began))
	}
	l.close()
	all.Wait()
}
