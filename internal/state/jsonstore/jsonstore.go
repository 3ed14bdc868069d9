// Package jsonstore keeps versioned JSON files in the state folder.
package jsonstore

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/state/statedir"
)

// MaxSize bounds a state file.
const MaxSize = 128 << 20

// ErrNewer marks a file from a later release. It must be left alone.
var ErrNewer = errors.New("it was written by a newer Rootward")

type envelope[T any] struct {
	Version int `json:"version"`
	Data    T   `json:"data"`
}

// Load reads a file of the given format version. A missing file is the zero T.
func Load[T any](path string, version int) (data T, err error) {
	text, err := files.ReadText(path, MaxSize)
	if errors.Is(err, fs.ErrNotExist) {
		return data, nil
	} else if err != nil {
		return data, err
	}
	if err := decode(text, version, &data); err != nil {
		var zero T
		return zero, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

func decode(text []byte, version int, into any) error {
	var file envelope[json.RawMessage]
	if err := json.Unmarshal(text, &file); err != nil {
		return err
	}
	switch {
	case file.Version > version:
		return fmt.Errorf("format %d: %w", file.Version, ErrNewer)
	case file.Version < 1:
		return errors.New("it has no format version")
	}
	return json.Unmarshal(file.Data, into)
}

// Save replaces a file atomically, readable by its owner only.
func Save[T any](path string, version int, data T) error {
	text, err := json.MarshalIndent(envelope[T]{version, data}, "", " ")
	if err != nil {
		return err
	}
	if len(text) >= MaxSize {
		return fmt.Errorf("%s would be larger than %d MiB", path, MaxSize>>20)
	}
	return files.Replace(path, append(text, '\n'), 0o600)
}

// File is a state file that is never lost, even if it cannot be read.
type File[T any] struct {
	dir        statedir.Dir
	path       string
	version    int
	unreadable error
}

// Open loads a file. If that fails it returns the zero T and the error, and a File that is still usable.
func Open[T any](dir statedir.Dir, name string, version int) (*File[T], T, error) {
	path := dir.Path(name)
	data, err := Load[T](path, version)
	return &File[T]{dir: dir, path: path, version: version, unreadable: err}, data, err
}

// Save first moves a damaged file aside, and refuses to replace one from a later release or in another daemon's folder.
func (f *File[T]) Save(data T) error {
	if err := f.makeWay(); err != nil {
		return err
	}
	return Save(f.path, f.version, data)
}

func (f *File[T]) makeWay() error {
	if err := f.dir.Writable(); err != nil {
		return err
	}
	if errors.Is(f.unreadable, ErrNewer) {
		return f.unreadable
	}
	if f.unreadable != nil {
		if err := os.Rename(f.path, f.path+".damaged"); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		f.unreadable = nil
	}
	return nil
}
