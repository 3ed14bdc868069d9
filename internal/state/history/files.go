package history

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/rootward/rootward/internal/state/statedir"
)

// FileName is the history's file in the state folder.
const FileName = "history.db"

// ownerOnly is the mode of each file, since they tell what people have looked at.
const ownerOnly = 0o600

// files is the paths of all that can hold names.
type files struct {
	main    string
	log     string // SQLite's write-ahead log
	damaged string
}

func filesIn(dir statedir.Dir) files {
	main := dir.Path(FileName)
	if absolute, err := filepath.Abs(main); err == nil { // SQLite reads a path that starts with "file:" as a URI
		main = absolute
	}
	return files{main: main, log: main + "-wal", damaged: main + ".damaged"}
}

// companions is what SQLite keeps beside a database: the log, and what another program may have left.
func (f files) companions() []string { return []string{f.log, f.main + "-shm", f.main + "-journal"} }

func (f files) bytes() int64 { return sizeOf(f.main) + sizeOf(f.log) + sizeOf(f.damaged) }

func sizeOf(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}

// prepare makes the main file, which SQLite would make readable by everyone.
func (f files) prepare() (fs.FileInfo, error) {
	if info, err := os.Lstat(f.main); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("it is not an ordinary file")
	}
	file, err := os.OpenFile(f.main, os.O_RDWR|os.O_CREATE, ownerOnly)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return file.Stat()
}

// makePrivate is called before a name is written. It does what it can: some file systems have no modes.
func (f files) makePrivate() {
	_ = os.Chmod(f.main, ownerOnly)
	_ = os.Chmod(f.log, ownerOnly)
}

// setAside replaces any file that was set aside before.
func (f files) setAside() error {
	if err := remove(f.companions()...); err != nil {
		return err
	}
	_ = os.Chmod(f.main, ownerOnly)
	return os.Rename(f.main, f.damaged)
}

// expireDamaged removes the damaged file once all that it holds is older than cutoff.
func (f files) expireDamaged(cutoff time.Time) {
	if info, err := os.Stat(f.damaged); err == nil && info.ModTime().Before(cutoff) {
		_ = os.Remove(f.damaged) // if it stays, Status goes on naming it
	}
}

func (f files) removeAll() error { return remove(append(f.companions(), f.main, f.damaged)...) }

func remove(paths ...string) error {
	var failures []error
	for _, path := range paths {
		// On a read-only disk, removing fails even for a file that is not there.
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			failures = append(failures, os.Remove(path))
		}
	}
	return errors.Join(failures...)
}
