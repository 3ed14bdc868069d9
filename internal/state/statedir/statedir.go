// Package statedir is the state folder, and the right to write to it.
//
// One daemon at a time holds the folder. Another may read it, but must write nothing there. So whatever
// stores a file takes a [Dir], and asks [Dir.Writable] before it creates, changes or removes anything.
package statedir

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
)

const (
	lockName      = "lock"
	maxHolderText = 200
)

// ErrHeld marks a refusal to write to a folder that another daemon holds.
var ErrHeld = errors.New("held by another Rootward")

// Dir is a state folder.
type Dir struct {
	path    string
	lock    *os.File // nil unless we hold the folder
	refusal error
}

// At returns the folder without a lock, for those who only read it, or have it to themselves.
func At(path string) Dir { return Dir{path: path} }

// Claim takes the folder until Release, or until the process ends in any way. The Dir is always usable: if
// another process holds the folder, it is not Writable. An error says that the folder cannot be locked at all.
func Claim(path string) (Dir, error) {
	dir := At(path)
	f, err := openLock(dir)
	if err != nil {
		return dir, err
	}
	err = tryLock(f)
	if err == nil {
		dir.lock = f
		signLock(f)
		return dir, nil
	}
	defer f.Close()
	if !errors.Is(err, ErrHeld) {
		return dir, fmt.Errorf("lock %s: %w", f.Name(), err)
	}
	dir.refusal = fmt.Errorf("state_dir %s was %w (%s) when this one started", path, ErrHeld, holder(f))
	return dir, nil
}

func openLock(dir Dir) (*os.File, error) {
	if err := os.MkdirAll(dir.path, 0o700); err != nil {
		return nil, err
	}
	f, err := os.OpenFile(dir.Path(lockName), os.O_RDWR|os.O_CREATE, 0o644)
	if err == nil {
		return f, nil
	}
	if readOnly, readErr := os.Open(dir.Path(lockName)); readErr == nil { // another user's file can still be locked
		return readOnly, nil
	}
	return nil, err
}

// signLock says who we are. The text is only for people, so the lock is good without it.
func signLock(f *os.File) {
	host, _ := os.Hostname()
	_ = f.Truncate(0)
	_, _ = fmt.Fprintf(f, "process %d on %s\n", os.Getpid(), host)
}

func holder(f *os.File) string {
	text, _ := io.ReadAll(io.LimitReader(f, maxHolderText))
	line, _, whole := strings.Cut(string(text), "\n")
	if !whole {
		return "process unknown"
	}
	return line
}

// Release lets another daemon claim the folder. The lock's file stays: were it removed, two could each lock one.
func (d Dir) Release() {
	if d.lock != nil {
		unlock(d.lock)
		_ = d.lock.Close()
	}
}

// Writable returns nil if we may write to the folder, and else an ErrHeld that says who holds it.
func (d Dir) Writable() error { return d.refusal }

// Path returns the path of a file in the folder, or with no name that of the folder.
func (d Dir) Path(names ...string) string { return filepath.Join(d.path, filepath.Join(names...)) }

// IsAt reports whether path leads to this folder.
func (d Dir) IsAt(path string) bool {
	own, ownErr := os.Stat(d.path)
	other, otherErr := os.Stat(path)
	return ownErr == nil && otherErr == nil && os.SameFile(own, other)
}
