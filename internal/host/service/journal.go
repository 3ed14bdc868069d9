package service

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/rootward/rootward/internal/state/jsonstore"
)

// journalVersion 1 was the list of steps alone.
const journalVersion = 2

// journal is the record of an install.
type journal struct {
	// Binary is the program that the service runs.
	Binary string `json:"binary"`
	Steps  []step `json:"steps"`
}

func journalPath(system string) string {
	if system == "windows" {
		return windowsHome() + `\installed.json`
	}
	return "/etc/rootward/installed.json"
}

func (in *Installer) journalPath() string { return in.Root + journalPath(in.OS) }

// loadJournal returns nil if there is none.
func (in *Installer) loadJournal() (*journal, error) {
	data, err := jsonstore.Load[json.RawMessage](in.journalPath(), journalVersion)
	if err != nil || data == nil {
		return nil, needsRoot(err)
	}
	j := new(journal)
	if bytes.HasPrefix(data, []byte("[")) {
		err = json.Unmarshal(data, &j.Steps)
	} else {
		err = json.Unmarshal(data, j)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", in.journalPath(), err)
	}
	return j, nil
}

func (in *Installer) installed() (*journal, error) {
	j, err := in.loadJournal()
	if err == nil && j == nil {
		return nil, errors.New("it is not installed")
	}
	return j, err
}

// beginJournal notes which folders are new, and writes the journal, so that even a crash can be undone.
func (in *Installer) beginJournal(j *journal) error {
	if in.DryRun {
		return nil
	}
	in.noteNewDirs(j.Steps)
	if err := os.MkdirAll(filepath.Dir(in.journalPath()), 0o755); err != nil {
		return needsRoot(err)
	}
	return in.saveJournal(j)
}

func (in *Installer) noteNewDirs(steps []step) {
	forJournal := missingDirs(in.Root, filepath.Dir(in.journalPath()))
	for _, s := range steps {
		if s.File != nil {
			s.File.NewDirs = append(missingDirs(in.Root, filepath.Dir(in.Root+s.File.Path)), forJournal...)
		}
	}
}

func (in *Installer) saveJournal(j *journal) error {
	return needsRoot(jsonstore.Save(in.journalPath(), journalVersion, j))
}

func (in *Installer) removeJournal(j *journal) error {
	err := os.Remove(in.journalPath())
	in.removeNewDirs(j.Steps)
	return err
}

// removeNewDirs removes the deepest first, but leaves any that something else has come to use.
func (in *Installer) removeNewDirs(steps []step) {
	var dirs []string
	for _, s := range steps {
		if s.File != nil {
			dirs = append(dirs, s.File.NewDirs...)
		}
	}
	slices.Sort(dirs)
	for _, dir := range slices.Backward(dirs) {
		_ = os.Remove(in.Root + dir)
	}
}

func missingDirs(root, dir string) (missing []string) {
	for ; len(dir) > len(root) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); err != nil {
			missing = append(missing, dir[len(root):])
		}
	}
	return missing
}

func needsRoot(err error) error {
	if errors.Is(err, os.ErrPermission) {
		return fmt.Errorf("%w; run this as an administrator, with sudo", err)
	}
	return err
}
