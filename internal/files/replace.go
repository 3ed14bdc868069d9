package files

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	tempMark = ".tmp-"
	// abandonedAfter is far longer than any write takes.
	abandonedAfter = time.Minute
)

// Replace replaces path with data, and returns once that is on disk. It makes missing folders, private to the user.
func Replace(path string, data []byte, mode fs.FileMode) error {
	return ReplaceWith(path, mode, func(w io.Writer) error {
		_, err := w.Write(data)
		return err
	})
}

// ReplaceWith is Replace for content that fill produces.
func ReplaceWith(path string, mode fs.FileMode, fill func(io.Writer) error) error {
	dir, prefix := filepath.Dir(path), "."+filepath.Base(path)+tempMark
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	removeAbandoned(dir, prefix)
	f, err := os.CreateTemp(dir, prefix)
	if err != nil {
		return err
	}
	copyLabel(path, f.Name())
	w := bufio.NewWriterSize(f, 64<<10)
	err = errors.Join(fill(w), w.Flush(), f.Chmod(mode), f.Sync(), f.Close())
	if err == nil {
		err = os.Rename(f.Name(), path)
	}
	if err != nil {
		_ = os.Remove(f.Name())
		return firstOf(err)
	}
	syncDir(dir)
	return nil
}

// Remove removes path if it exists, and returns once that is on disk.
func Remove(path string) error {
	err := os.Remove(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	syncDir(filepath.Dir(path))
	return err
}

// firstOf keeps the cause and drops the failures that followed from it.
func firstOf(err error) error {
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		return joined.Unwrap()[0]
	}
	return err
}

// removeAbandoned clears away what a killed process left of earlier writes.
func removeAbandoned(dir, prefix string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if !strings.HasPrefix(entry.Name(), prefix) {
			continue
		}
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()) > abandonedAfter {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}

// syncDir makes the rename last. Windows cannot sync a folder, and need not.
func syncDir(dir string) {
	if d, err := os.Open(dir); err == nil {
		_ = d.Sync()
		_ = d.Close()
	}
}
