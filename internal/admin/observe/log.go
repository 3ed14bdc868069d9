package observe

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	queueLen     = 4096
	reopenAfter  = time.Second
	writeTimeout = 2 * time.Second
)

// Exchange is an Event with its messages.
type Exchange struct {
	Event
	Port         uint16
	Query, Reply []byte
}

// output is an open destination.
type output interface {
	write(*Exchange) error
	flush() error
	io.Closer
}

// Log writes exchanges somewhere from a queue. When that is full, or the destination is away, they are dropped and counted.
type Log struct {
	name    string
	open    func() (output, error)
	queue   chan *Exchange
	dropped *atomic.Uint64
}

func (r *Recorder) newLog(name string, open func() (output, error)) *Log {
	return &Log{name, open, make(chan *Exchange, queueLen), &r.dropped}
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
	for warned := false; ; {
		out, err := l.open()
		if err == nil {
			warned, err = false, l.copyTo(ctx, out)
			_ = out.Close()
		}
		if err != nil && !warned {
			log.Warn("cannot write the "+l.name+"; trying again", "error", err)
			warned = true
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(reopenAfter):
		}
	}
}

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

// patientFile gives up on a pipe that nobody reads.
type patientFile struct{ *os.File }

func (f patientFile) Write(p []byte) (int, error) {
	_ = f.SetWriteDeadline(time.Now().Add(writeTimeout)) // ordinary files have none, and need none
	return f.File.Write(p)
}

func appendTo(path string) (io.WriteCloser, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND|syscall.O_NONBLOCK, 0o600)
	return patientFile{f}, err
}

// QueryLog returns a log of one line for each query, appended to a file.
func (r *Recorder) QueryLog(path string, asJSON bool) *Log {
	return r.newLog("query log", func() (output, error) {
		f, err := appendTo(path)
		return &lines{bufio.NewWriter(f), f, asJSON}, err
	})
}

type lines struct {
	w *bufio.Writer
	io.Closer
	asJSON bool
}

func (l *lines) flush() error { return l.w.Flush() }

// write relies on zone-file syntax to escape whatever a client put in a name.
func (l *lines) write(x *Exchange) error {
	var parsed wire.Query
	parsed.Read(x.Query)
	q := x.query(parsed.LowerName())
	if l.asJSON {
		return json.NewEncoder(l.w).Encode(q)
	}
	_, err := fmt.Fprintf(l.w, "%s %s %s %q %s %s %s %.1fms\n", q.Time.UTC().Format("2006-01-02T15:04:05.000Z"), q.Client, q.Protocol, q.Name, q.Type, q.Rcode, q.Source, q.WaitedMS)
	return err
}
