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
