// Package netevents hears from the kernel that links, addresses or routes have changed, or that the clock has leapt.
// It does not say what has happened: whether that matters is found by looking.
package netevents

import (
	"context"
	"errors"
	"io"
	"sync"
	"syscall"
	"time"
)

// pollEvery is for systems that announce nothing.
const pollEvery = 2 * time.Second

// Listen calls wake, which must not block, after each event until ctx ends.
func Listen(ctx context.Context, wake func()) {
	var listening sync.WaitGroup
	defer listening.Wait()
	if clock := openClock(); clock != nil {
		listening.Go(func() { drain(ctx, clock, wake) })
	}
	if socket := openRoutes(); socket != nil {
		drain(ctx, socket, wake)
	}
	for ctx.Err() == nil {
		select {
		case <-ctx.Done():
		case <-time.After(pollEvery):
			wake()
		}
	}
}

// drain returns when ctx ends, or the source fails.
func drain(ctx context.Context, source io.ReadCloser, wake func()) {
	defer source.Close()
	defer context.AfterFunc(ctx, func() { _ = source.Close() })()
	wake() // for what has happened before the source was open
	buf := make([]byte, 4096)
	for {
		_, err := source.Read(buf)
		overrun, clockSet := errors.Is(err, syscall.ENOBUFS), errors.Is(err, syscall.ECANCELED)
		if err != nil && !overrun && !clockSet {
			return
		}
		wake()
	}
}
