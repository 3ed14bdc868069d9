package service

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/host/sysdns"
)

// file is a file to write, and what stood in its place.
type file struct {
	Path string `json:"path"`
	// Sum is the digest of what was written. A file that is Editable stays if it no longer has it.
	Sum      []byte    `json:"sum"`
	Editable bool      `json:"editable,omitempty"`
	Before   *original `json:"before,omitempty"`
	NewDirs  []string  `json:"new_dirs,omitempty"`

	content []byte
	mode    fs.FileMode
}

type original struct {
	Link    string      `json:"link,omitempty"`
	Content []byte      `json:"content,omitempty"`
	Mode    fs.FileMode `json:"mode,omitempty"`
}

// edit is a piece of another's file. Undoing it keeps whatever else has changed there since.
type edit struct {
	Path string `json:"path"`
	Old  string `json:"old"`
	New  string `json:"new"`
}

// readOriginal returns nil if there is no such file.
func readOriginal(path string) (*original, error) {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	o := &original{Mode: info.Mode().Perm()}
	if info.Mode()&fs.ModeSymlink != 0 {
		o.Link, err = os.Readlink(path)
	} else {
		o.Content, err = os.ReadFile(path)
	}
	return o, err
}

func (o *original) equals(other *original) bool {
	return o != nil && o.Link == other.Link && o.Mode == other.Mode && bytes.Equal(o.Content, other.Content)
}

func (in *Installer) write(f *file) error {
	fmt.Fprintln(in.Out, "write", f.Path)
	if in.DryRun {
		fmt.Fprint(in.Out, preview(f.content))
		return nil
	}
	if err := os.MkdirAll(filepath.Dir(in.Root+f.Path), 0o755); err != nil {
		return err
	}
	return files.Replace(in.Root+f.Path, f.content, f.mode)
}

func preview(content []byte) string {
	if bytes.IndexByte(content, 0) >= 0 {
		return ""
	}
	return "      | " + strings.ReplaceAll(strings.TrimSuffix(string(content), "\n"), "\n", "\n      | ") + "\n"
}

// replace changes the first old in a file, or appends if old is empty. A file without old stays as it is.
func (in *Installer) replace(path, old, replacement string) error {
	fmt.Fprintln(in.Out, "edit ", path)
	if in.DryRun {
		fmt.Fprint(in.Out, preview([]byte(replacement)))
		return nil
	}
	target, err := filepath.EvalSymlinks(in.Root + path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	now, err := readOriginal(target)
	if err != nil {
		return err
	}
	text := string(now.Content) + replacement
	if old != "" {
		text = strings.Replace(string(now.Content), old, replacement, 1)
	}
	return files.Replace(target, []byte(text), now.Mode)
}

func (in *Installer) restore(f *file) error {
	path := in.Root + f.Path
	now, _ := readOriginal(path)
	if f.belongsToOthers(now) {
		fmt.Fprintln(in.Out, "keep ", f.Path, "(it has been changed)")
		return nil
	}
	if f.Before == nil {
		fmt.Fprintln(in.Out, "remove", f.Path)
		if in.DryRun || now == nil {
			return nil
		}
		return removeEvenIfRunning(path)
	}
	fmt.Fprintln(in.Out, "restore", f.Path)
	switch {
	case in.DryRun || now.equals(f.Before):
		return nil
	case f.Before.Link == "":
		return files.Replace(path, f.Before.Content, f.Before.Mode)
	}
	temporary := path + ".rootward"
	_ = os.Remove(temporary)
	return errors.Join(os.Symlink(f.Before.Link, temporary), os.Rename(temporary, path))
}

// belongsToOthers is true of a configuration that has been edited, and of a resolv.conf that a later lease has written.
func (f *file) belongsToOthers(now *original) bool {
	switch {
	case now == nil:
		return false
	case f.Path == sysdns.ResolvConf:
		return sysdns.NamesOtherServers(string(now.Content))
	}
	return f.Editable && !bytes.Equal(new(sha256.Sum256(now.Content))[:], f.Sum)
}
