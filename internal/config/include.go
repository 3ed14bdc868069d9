package config

// Reading the files that the configuration file includes.

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/files"
)

// Bounds on all the included files together.
const (
	maxIncluded     = 256
	maxIncludeDepth = 8
	maxIncludedSize = 16 << 20
)

// Include is a path, perhaps with wildcards, of more configuration files.
type Include struct {
	pattern string
	place   files.LineError // where it is written
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (i *Include) UnmarshalText(text []byte) error {
	i.pattern = string(text)
	return nil
}

func (i Include) fault(cause error) error {
	fault := i.place
	fault.Problem = "include: " + cause.Error()
	return &fault
}

// IncludedFile is a file that was included, and what it held.
type IncludedFile struct {
	Path string
	Text string
}

// reading is one pass over the configuration file and all that it includes.
type reading struct {
	config *Config
	seen   []fs.FileInfo
	size   int
	nodes  int
}

// decode adds one file's settings to the configuration, and returns what the file includes.
func (r *reading) decode(path, text string, lists listRule) ([]Include, error) {
	d := decoder{file: path, dir: filepath.Dir(path), given: r.config.given, nodes: r.nodes, lists: lists}
	err := d.decodeText(text, reflect.ValueOf(r.config).Elem(), "")
	r.nodes = d.nodes
	includes := r.config.Include
	r.config.Include = []Include{}
	return includes, err
}

// fromCopies reads texts that were kept, and nothing on disk.
func (r *reading) fromCopies(text string, included []IncludedFile) error {
	r.config.Text = text
	r.config.Included = included
	if _, err := r.decode(r.config.File, text, replaceLists); err != nil {
		return err
	}
	for _, file := range included {
		if _, err := r.decode(file.Path, file.Text, extendLists); err != nil {
			return err
		}
	}
	return nil
}

func (r *reading) fromDisk() error {
	text, err := files.ReadText(r.config.File, MaxFileSize)
	if err != nil {
		return err
	}
	if info, err := os.Stat(r.config.File); err == nil {
		r.seen = append(r.seen, info)
	}
	r.config.Text = string(text)
	includes, err := r.decode(r.config.File, r.config.Text, replaceLists)
	if err != nil {
		return err
	}
	return r.follow(includes, 1)
}

func (r *reading) follow(includes []Include, depth int) error {
	for _, include := range includes {
		paths, err := include.paths()
		if err != nil {
			return include.fault(err)
		}
		for _, path := range paths {
			if err := r.include(path, include, depth); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *reading) include(path string, from Include, depth int) error {
	info, err := os.Stat(path)
	if err != nil {
		return from.fault(fmt.Errorf("%s: %w", path, errors.Unwrap(err)))
	}
	if unfit := r.checkFit(path, info); unfit != nil {
		if hasWildcard(from.pattern) { // "*" may well match a folder, or the very file that it stands in
			return nil
		}
		return from.fault(unfit)
	}
	r.seen = append(r.seen, info)
	text, err := r.readWithinBounds(path, depth)
	if err != nil {
		return from.fault(err)
	}
	r.config.Included = append(r.config.Included, IncludedFile{Path: path, Text: text})
	includes, err := r.decode(path, text, extendLists)
	if err != nil {
		return err
	}
	return r.follow(includes, depth+1)
}

func (r *reading) checkFit(path string, info fs.FileInfo) error {
	switch {
	case info.IsDir():
		return fmt.Errorf("%s is a folder; name its files, as in %s", path, filepath.Join(path, "*.yaml"))
	case !info.Mode().IsRegular():
		return fmt.Errorf("%s is not an ordinary file", path)
	case slices.ContainsFunc(r.seen, func(seen fs.FileInfo) bool { return os.SameFile(seen, info) }):
		return fmt.Errorf("%s has been read already", path)
	}
	return nil
}

func (r *reading) readWithinBounds(path string, depth int) (string, error) {
	switch {
	case depth > maxIncludeDepth:
		return "", fmt.Errorf("files may include each other %d deep", maxIncludeDepth)
	case len(r.config.Included) >= maxIncluded:
		return "", fmt.Errorf("there may be %d included files", maxIncluded)
	}
	text, err := files.ReadText(path, MaxFileSize)
	r.size += len(text)
	if r.size > maxIncludedSize {
		return "", fmt.Errorf("the included files may have %d MiB together", maxIncludedSize>>20)
	}
	return string(text), err
}

func hasWildcard(pattern string) bool { return strings.ContainsAny(pattern, "*?[") }

// paths returns what the pattern matches, in the order of the names. A relative one starts from its file's folder.
func (i Include) paths() ([]string, error) {
	folder, pattern := filepath.Split(i.pattern)
	if hasWildcard(folder) {
		return nil, fmt.Errorf("%.100q: only the file's name may have wildcards, not a folder's", i.pattern)
	}
	from := decoder{dir: filepath.Dir(i.place.File)}
	folder = from.resolvePath(folder + ".")
	if !hasWildcard(pattern) {
		return []string{filepath.Join(folder, pattern)}, nil
	}
	if _, err := filepath.Match(pattern, ""); err != nil {
		return nil, fmt.Errorf("%.100q: %w", i.pattern, err)
	}
	return matchesIn(folder, pattern)
}

// matchesIn is not filepath.Glob, which takes a folder that it may not read to be empty.
func matchesIn(folder, pattern string) (paths []string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	for _, entry := range entries {
		matches, _ := filepath.Match(pattern, entry.Name())
		hidden := strings.HasPrefix(entry.Name(), ".") && !strings.HasPrefix(pattern, ".") // as editors' lock files are
		if matches && !hidden {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths, nil
}
