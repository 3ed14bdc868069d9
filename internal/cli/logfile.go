package cli

import (
	"os"
	"sync"
)

// maxLogSize is when a log file is moved aside, so the two together stay within twice that.
const maxLogSize = 8 << 20

// logFile is the log of a service whose manager keeps none.
type logFile struct {
	path string

	mu sync.Mutex
}

// Write opens the file each time. Entries are rare, and others may then move or remove it.
func (l *logFile) Write(entry []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if info, err := os.Stat(l.path); err == nil && info.Size() >= maxLogSize {
		_ = os.Rename(l.path, l.path+".old")
	}
	f, err := os.OpenFile(l.path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	return f.Write(entry)
}
