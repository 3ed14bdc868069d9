package observe

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"syscall"
	"time"

	"github.com/rootward/rootward/wire"
)

// deadlineFile gives up on a pipe that nobody reads.
type deadlineFile struct{ *os.File }

func (f deadlineFile) Write(p []byte) (int, error) {
	_ = f.SetWriteDeadline(time.Now().Add(writeTimeout)) // ordinary files have none, and need none
	return f.File.Write(p)
}

func appendTo(path string) (io.WriteCloser, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND|syscall.O_NONBLOCK, 0o600)
	return deadlineFile{f}, err
}

// QueryLog returns a log of one line for each query, appended to a file. The format is "text" or "json".
func (r *Recorder) QueryLog(path, format string) *Log {
	return r.newLog("query log", func() (output, error) {
		f, err := appendTo(path)
		return &lineWriter{w: bufio.NewWriter(f), file: f, asJSON: format == "json"}, err
	})
}

type lineWriter struct {
	w      *bufio.Writer
	file   io.Closer
	asJSON bool
}

func (l *lineWriter) flush() error { return l.w.Flush() }

func (l *lineWriter) Close() error { return l.file.Close() }

// write relies on zone-file syntax to escape whatever a client put in a name.
func (l *lineWriter) write(x *Exchange) error {
	var parsed wire.Query
	parsed.Read(x.Query)
	q := x.Event.query(parsed.LowerName())
	if l.asJSON {
		return json.NewEncoder(l.w).Encode(q)
	}
	at := q.Time.UTC().Format("2006-01-02T15:04:05.000Z")
	_, err := fmt.Fprintf(l.w, "%s %s %s %q %s %s %s %.1fms\n",
		at, q.Client, q.Protocol, q.Name, q.Type, q.Rcode, q.Source, q.WaitedMS)
	return err
}
