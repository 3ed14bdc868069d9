package sysdns

import (
	"context"
	"runtime"
	"sync"
	"time"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/host/netevents"
)

// settle gathers the burst of news that one change causes.
const settle = 50 * time.Millisecond

// LongestSleep is how soon a change is found that nothing has announced. On Linux, none is known.
func LongestSleep() time.Duration {
	if runtime.GOOS == "linux" {
		return 5 * time.Minute
	}
	return 30 * time.Second
}

// Watch calls look at once, and then whenever the links, their addresses or the routes may have changed,
// until ctx ends. It sleeps in between, but never for more than LongestSleep. It calls glance at the first news
// of a change, and look once that has settled.
func (s System) Watch(ctx context.Context, glance, look func()) {
	news := make(chan struct{}, 1)
	wake := func() {
		select {
		case news <- struct{}{}:
		default:
		}
	}
	var listening sync.WaitGroup
	defer listening.Wait()
	listening.Go(func() { netevents.Listen(ctx, wake) })
	listening.Go(func() { s.keepToBus(ctx, wake) })
	changes := files.NewChanges(LongestSleep())
	defer changes.Close()
	for {
		changes.Watch(s.sourceFiles())
		look()
		if !changes.Wait(ctx, news) {
			return
		}
		glance()
		if !changes.Settle(ctx, settle) {
			return
		}
	}
}

func (s System) keepToBus(ctx context.Context, wake func()) {
	for pause := time.Second; ; pause = min(2*pause, LongestSleep()) { // early in a boot, there is no bus yet
		s.busSignals(ctx, wake)
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
	}
}

// sourceFiles has resolved's folder too. It sends no signal when a link's domains change, but writes there.
func (s System) sourceFiles() (paths []string) {
	own := []string{ResolvConf, keptResolvConf, publishedLinks, leases, resolvedFolder, exclusiveMarks}
	for _, path := range append(own, resolvconfFolders()...) {
		paths = append(paths, s.Root+path)
	}
	return paths
}
