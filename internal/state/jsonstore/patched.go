package jsonstore

// Large files that change a little at a time.

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"os"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/state/statedir"
)

const patchVersion = 1

// patch is how the data differs from a file's.
type patch[P any] struct {
	// Base is the SHA-256 of that file. A crash can leave a patch behind whose file has been replaced since.
	Base    string `json:"base"`
	Changes P      `json:"changes"`
}

// Patched is a File of T, such as records.json, whose latest changes P may be in records.patch.json beside it.
// Each of the two is replaced atomically.
type Patched[T, P any] struct {
	whole *File[T]
	patch *File[patch[P]]

	seen    os.FileInfo // the whole file as it was last read or written, or nil
	sum     string      // of that; empty until it is needed
	pending bool        // a patch is in force
}

// OpenPatched is Open that also returns the changes to apply, or their zero value.
func OpenPatched[T, P any](dir statedir.Dir, name string, version int) (*Patched[T, P], T, P, error) {
	var changes P
	whole, data, wholeErr := Open[T](dir, name, version)
	patchFile, found, patchErr := Open[patch[P]](dir, strings.TrimSuffix(name, ".json")+".patch.json", patchVersion)
	f := &Patched[T, P]{whole: whole, patch: patchFile}
	if wholeErr != nil {
		patchFile.unreadable = wholeErr // so that it is kept with its file
		return f, data, changes, wholeErr
	}
	f.seen, _ = os.Stat(whole.path)
	if found.Base != "" && f.isAsSeen() {
		f.sum, patchErr = sumOf(whole.path)
		patchFile.unreadable = patchErr
		f.pending = f.sum == found.Base
	}
	if f.pending {
		changes = found.Changes
	}
	return f, data, changes, patchErr
}

// HasPatch reports whether the whole file lacks some changes.
func (f *Patched[T, P]) HasPatch() bool { return f.pending }

// CanPatch is false if the whole file is missing or damaged, or somebody else has replaced it.
func (f *Patched[T, P]) CanPatch() bool { return f.whole.unreadable == nil && f.isAsSeen() }

func (f *Patched[T, P]) isAsSeen() bool {
	now, err := os.Stat(f.whole.path)
	return err == nil && f.seen != nil && now.Size() == f.seen.Size() && now.ModTime().Equal(f.seen.ModTime())
}

// SavePatch stores all the changes since the last Save. Ask CanPatch first.
func (f *Patched[T, P]) SavePatch(changes P) (err error) {
	if f.sum == "" {
		f.sum, err = sumOf(f.whole.path)
		if err != nil {
			return err
		}
	}
	if err := f.patch.Save(patch[P]{Base: f.sum, Changes: changes}); err != nil {
		return err
	}
	f.pending = true
	return nil
}

// Save replaces the whole file, and drops the patch.
func (f *Patched[T, P]) Save(data T) error {
	if err := f.patch.makeWay(); err != nil {
		return err
	}
	if err := f.whole.Save(data); err != nil {
		return err
	}
	f.seen = nil // no patch may follow unless the old one is gone
	f.sum = ""
	if err := files.Remove(f.patch.path); err != nil {
		return err
	}
	f.pending = false
	f.seen, _ = os.Stat(f.whole.path)
	return nil
}

func sumOf(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	sum := sha256.New()
	_, err = io.Copy(sum, file)
	if err := errors.Join(err, file.Close()); err != nil {
		return "", err
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}
