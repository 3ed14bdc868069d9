package observe

import (
	"context"
	"io"
	"log/slog"
	"net/netip"
	"sync/atomic"
	"time"
)

const (
	queueLen     = 4096
	reopenAfter  = time.Second
	writeTimeout = 2 * time.Second
)

// Exchange is an Event with its messages.
type Exchange struct {
	Event        Event
	Port         uint16
	Local        netip.AddrPort // where the query was sent
	Query, Reply []byte
}

// output is an open destination.
type output interface {
	write(*Exchange) error
	flush() error
	io.Closer
}

// Log writes exchanges somewhere from a queue.
// When that is full, or the destination is away, they are dropped and counted.
type Log struct {
	name    string
	open    func() (output, error)
	queue   chan *Exchange
	dropped *atomic.Uint64
	problem atomic.Pointer[string]
}

func (r *Recorder) newLog(name string, open func() (output, error)) *Log {
	return &Log{name: name, open: open, queue: make(chan *Exchange, queueLen), dropped: &r.dropped}
}

// Problem says why nothing can be written now. It is empty while all is well.
func (l *Log) Problem() string {
	if problem := l.problem.Load(); problem != nil {
		return *problem
	}
	return ""
}

// Send never blocks.
func (l *Log) Send(x *Exchange) {
	select {
	case l.queue <- x:
	default:
		l.dropped.Add(1)
	}
}

// Run writes until ctx ends, and then what is still queued.
func (l *Log) Run(ctx context.Context, log *slog.Logger) {
	warned := false
	for {
		out, err := l.open()
		if err == nil {
			warned = false
			l.problem.Store(nil)
			err = l.copyTo(ctx, out)
			_ = out.Close()
		}
		if err != nil && !warned {
			log.Warn("cannot write the "+l.name+"; trying again", "error", err)
			warned = true
			l.problem.Store(new("cannot write the " + l.name + ": " + err.Error()))
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(reopenAfter):
		}
	}
}

// copyTo flushes whenever the queue is empty. Once ctx has ended it goes on for a bounded time,
// so that a queue that keeps filling cannot hold up a shutdown.
func (l *Log) copyTo(ctx context.Context, out output) error {
	for left := queueLen; left > 0; {
		if len(l.queue) == 0 {
			if err := out.flush(); err != nil || ctx.Err() != nil {
				return err
			}
		}
		select {
		case x := <-l.queue:
			if err := out.write(x); err != nil {
				l.dropped.Add(1)
				return err
			}
		case <-ctx.Done():
			left--
		}
	}
	return out.flush()
}
