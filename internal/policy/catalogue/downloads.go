package catalogue

import (
	"context"

	"github.com/rootward/rootward/internal/policy/block"
)

// downloads is the goroutine that keeps one list fresh.
type downloads struct {
	stop  context.CancelFunc
	ended chan struct{}
	// awaited is closed after the first download, or after the last one that was asked for.
	awaited <-chan struct{}
}

// Run calls download for each list at a URL for as long as that is switched on, until ctx ends.
func (c *Catalogue) Run(ctx context.Context, download func(context.Context, *block.Remote)) {
	c.downloadWith(download)
	close(c.started)
	<-ctx.Done()
	c.downloadWith(nil)
}

func (c *Catalogue) downloadWith(download func(context.Context, *block.Remote)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.download = download
	c.adjustDownloads()
}

func (c *Catalogue) adjustDownloads() {
	for _, e := range c.all() {
		wanted := c.download != nil && e.enabled && e.list.Remote != nil
		switch {
		case !wanted:
			e.stopDownloads()
		case e.running == nil:
			e.startDownloads(c.download)
		}
	}
}

func (e *entry) startDownloads(download func(context.Context, *block.Remote)) {
	ctx, stop := context.WithCancel(context.Background())
	running := &downloads{stop: stop, ended: make(chan struct{}), awaited: e.list.Remote.NextAttempt()}
	e.running = running
	go func() {
		defer close(running.ended)
		download(ctx, e.list.Remote)
	}()
}

func (e *entry) stopDownloads() {
	if e.running != nil {
		e.running.stop()
		<-e.running.ended
		e.running = nil
	}
}

// Refresh has a list downloaded now, if it is one that is being downloaded at all.
func (c *Catalogue) Refresh(id string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e := withID(c.all(), id); e != nil && e.running != nil {
		e.running.awaited = e.list.Remote.NextAttempt()
		e.list.Remote.Hasten()
	}
}

// Await waits for the result of a list's first download or last Refresh, until ctx ends.
func (c *Catalogue) Await(ctx context.Context, id string) {
	select {
	case <-c.started:
	case <-ctx.Done():
	}
	running, found := c.downloadsOf(id)
	if !found {
		return
	}
	select {
	case <-running.awaited:
	case <-running.ended:
	case <-ctx.Done():
	}
}

func (c *Catalogue) downloadsOf(id string) (downloads, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e := withID(c.all(), id); e != nil && e.running != nil {
		return *e.running, true
	}
	return downloads{}, false
}
