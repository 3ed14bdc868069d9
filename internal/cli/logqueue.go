package cli

import (
	"bytes"
	"fmt"
	"io"
	"sync/atomic"
	"time"
)

const (
	maxQueuedEntries = 1024
	// logPatience is how long an entry is waited for, before the log counts as stalled.
	logPatience = 100 * time.Millisecond
)

// logQueue keeps a log that has stalled, as when nobody reads its pipe, from holding up those who write to it.
// While the log works, an entry has been written when Write returns, so that none is lost at an exit.
type logQueue struct {
	entries chan logEntry
	stalled atomic.Bool
	dropped atomic.Uint64
}

type logEntry struct {
	text    []byte
	written chan struct{}
}

// newLogQueue writes to out until done is closed.
func newLogQueue(out io.Writer, done <-chan struct{}) *logQueue {
	q := &logQueue{entries: make(chan logEntry, maxQueuedEntries)}
	go func() {
		for {
			select {
			case <-done:
				return
			case entry := <-q.entries:
				q.pass(entry, out)
			}
		}
	}()
	return q
}

func (q *logQueue) pass(entry logEntry, out io.Writer) {
	_, _ = out.Write(entry.text) // there is nowhere to say that this has failed
	close(entry.written)
	if len(q.entries) > 0 {
		return
	}
	q.stalled.Store(false)
	if n := q.dropped.Swap(0); n > 0 {
		format := "level=WARN msg=%q entries=%d\n"
		if bytes.HasPrefix(entry.text, []byte("{")) {
			format = `{"level":"WARN","msg":%q,"entries":%d}` + "\n"
		}
		fmt.Fprintf(out, format, "entries were dropped while the log was stalled", n)
	}
}

func (q *logQueue) Write(text []byte) (int, error) {
	entry := logEntry{text: bytes.Clone(text), written: make(chan struct{})}
	select {
	case q.entries <- entry:
	default:
		q.dropped.Add(1)
		return len(text), nil
	}
	if q.stalled.Load() {
		return len(text), nil
	}
	select {
	case <-entry.written:
	case <-time.After(logPatience):
		q.stalled.Store(true)
	}
	return len(text), nil
}
