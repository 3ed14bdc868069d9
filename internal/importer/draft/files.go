package draft

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rootward/rootward/internal/files"
)

// Limits on all the files of one configuration together.
const (
	MaxBytes = 256 << 20
	maxFiles = 4096
	maxDepth = 16
)

// ErrCodePage is for a value whose bytes mean something else on each machine.
var ErrCodePage = errors.New("the text is in a legacy code page; save the file as UTF-8")

// fileSet is the files of the old configuration.
type fileSet struct {
	folder string // of the main file
	read   []string
	open   []string // the includes that are being read, outermost first
	bytes  int
}

func newFileSet(path string) fileSet {
	folder, _ := filepath.Abs(filepath.Dir(path)) // without a working directory, it stays empty
	return fileSet{folder: folder, read: []string{path}}
}

// Files returns the paths of the files that were read, the main one first.
func (d *Draft) Files() []string { return d.files.read }

// Folder returns the main file's folder, as an absolute path.
func (d *Draft) Folder() string { return d.files.folder }

// IsPart reports whether the main file is in a folder such as unbound.conf.d, whose files another one includes.
func (d *Draft) IsPart() bool { return strings.HasSuffix(d.files.folder, ".d") }

// Locate returns the absolute path of a file or folder that a setting names. A relative path starts at the main
// file's folder. A configuration may have been copied from another machine or a container, so a path that leads
// nowhere is also looked for in that folder.
func (d *Draft) Locate(at Setting, path string) (string, error) {
	if !utf8.ValidString(path) {
		return "", ErrCodePage
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(d.files.folder, path)
	}
	_, err := os.Stat(path)
	if err == nil {
		return filepath.Clean(path), nil
	}
	if !errors.Is(err, os.ErrNotExist) {
		return "", err
	}
	parts := strings.Split(filepath.ToSlash(filepath.Clean(path)), "/")
	for i := 1; i < len(parts); i++ {
		beside := filepath.Join(d.files.folder, filepath.Join(parts[i:]...))
		if _, err := os.Stat(beside); err == nil {
			d.Note(at, "%s does not exist here, so %s is used", path, beside)
			return beside, nil
		}
	}
	return "", fmt.Errorf("%s does not exist", path)
}

// LocateFile is Locate for an ordinary file. Reading a pipe or a device might never end.
func (d *Draft) LocateFile(at Setting, path string) (string, error) {
	path, err := d.Locate(at, path)
	if err != nil {
		return "", err
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return "", fmt.Errorf("%s is not an ordinary file", path)
	}
	return path, nil
}

// ReadFile returns the located path and the text of a file that a setting names.
func (d *Draft) ReadFile(at Setting, path string) (located, text string, err error) {
	located, err = d.LocateFile(at, path)
	if err != nil {
		return "", "", err
	}
	if len(d.files.read) > maxFiles || d.files.bytes > MaxBytes {
		return "", "", errTooMuch
	}
	raw, err := files.ReadText(located, MaxBytes)
	if err != nil {
		return "", "", err
	}
	d.files.read = append(d.files.read, located)
	d.files.bytes += len(raw)
	return located, string(raw), nil
}

var errTooMuch = errors.New("a configuration may have 4096 files, with 256 MiB in all")

// Include gives read another file of settings. If there is no reading it, the draft is marked as incomplete.
func (d *Draft) Include(at Setting, path string, read func(path, text string) error) error {
	located, text, err := d.ReadFile(at, path)
	switch {
	case errors.Is(err, errTooMuch):
		return at.Errorf("%w", err)
	case err != nil:
		d.Incomplete(at, err)
		return nil
	case slices.Contains(d.files.open, located):
		return at.Errorf("%s includes itself", located)
	case len(d.files.open) >= maxDepth:
		return at.Errorf("includes nest more than %d deep", maxDepth)
	}
	d.files.open = append(d.files.open, located)
	defer func() { d.files.open = d.files.open[:len(d.files.open)-1] }()
	return read(located, text)
}

// FilesIn returns the paths of a folder's files in the order of their names, less what editors leave behind.
func FilesIn(folder string) (paths []string, err error) {
	entries, err := os.ReadDir(folder)
	for _, e := range entries {
		name := e.Name()
		isAutosave := strings.HasPrefix(name, "#") && strings.HasSuffix(name, "#")
		isLitter := isAutosave || strings.HasPrefix(name, ".") || strings.HasSuffix(name, "~")
		path := filepath.Join(folder, name)
		if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && !isLitter {
			paths = append(paths, path)
		}
	}
	return paths, err
}
