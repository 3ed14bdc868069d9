package unbound

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
)

// paths is what Unbound's file names depend on.
type paths struct {
	directory string
	chroot    string
}

func (p *paths) notice(o option) {
	switch o.Name {
	case "directory":
		p.directory = o.value()
	case "chroot":
		p.chroot = o.value()
	}
}

// resolve returns a file's name as seen from outside Unbound. It stays relative if no directory was given.
func (p *paths) resolve(name string) string {
	if !filepath.IsAbs(name) {
		name = filepath.Join(p.directory, name)
	}
	if p.chroot == "" || !filepath.IsAbs(name) {
		return name
	}
	inside := filepath.Join(p.chroot, name)
	if _, err := os.Stat(filepath.Dir(inside)); err == nil && !strings.HasPrefix(name, p.chroot) {
		return inside
	}
	return name
}

// glob returns the files in folder that a pattern matches, in order.
func glob(folder, pattern string) (matches []string, err error) {
	if _, err := os.ReadDir(folder); err != nil { // Glob would find nothing, and say nothing
		return nil, err
	}
	pattern = strings.ReplaceAll(filepath.ToSlash(pattern), "[!", "[^")
	names, err := fs.Glob(os.DirFS(folder), pattern)
	for _, name := range names {
		if !strings.HasPrefix(path.Base(name), ".") || strings.HasPrefix(path.Base(pattern), ".") {
			matches = append(matches, filepath.Join(folder, name))
		}
	}
	return matches, err
}

// expandBraces spells out the first {a,b} in a pattern.
func expandBraces(pattern string) (patterns []string) {
	before, rest, _ := strings.Cut(pattern, "{")
	choices, after, closed := strings.Cut(rest, "}")
	if !closed {
		return []string{pattern}
	}
	for choice := range strings.SplitSeq(choices, ",") {
		patterns = append(patterns, before+choice+after)
	}
	return patterns
}
