package service

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// step is one change: a file to write, a piece of one to replace, or a command to run.
type step struct {
	File *file `json:"file,omitempty"`
	Edit *edit `json:"edit,omitempty"`
	// Undo is the command that takes back Do.
	Do   []string `json:"do,omitempty"`
	Undo []string `json:"undo,omitempty"`
	// Optional says that Do may fail.
	Optional bool `json:"optional,omitempty"`
}

func (in *Installer) apply(s step) error {
	switch {
	case s.File != nil:
		return in.write(s.File)
	case s.Edit != nil:
		return in.replace(s.Edit.Path, s.Edit.Old, s.Edit.New)
	case s.Optional:
		in.try(s.Do)
		return nil
	}
	return in.command(s.Do)
}

func (in *Installer) takeBack(s step) error {
	switch {
	case s.File != nil:
		return in.restore(s.File)
	case s.Edit != nil:
		return in.replace(s.Edit.Path, s.Edit.New, s.Edit.Old)
	}
	in.try(s.Undo)
	return nil
}

func (in *Installer) command(command []string) error {
	if command == nil {
		return nil
	}
	fmt.Fprintf(in.Out, "run   %s\n", strings.Join(command, " "))
	if in.DryRun {
		return nil
	}
	_, err := in.Run(command)
	return err
}

func (in *Installer) try(command []string) {
	if err := in.command(command); err != nil {
		fmt.Fprintln(in.Out, "      which failed, and is passed over:", err)
	}
}

// planner gathers steps, and any errors in reading what they will replace. It is a sysdns.Changes.
type planner struct {
	installer *Installer
	steps     []step
	binary    string // where the service's program will be
	err       error
}

func (p *planner) Write(path, content string) { p.writeBytes(path, []byte(content), 0o644) }

func (p *planner) Replace(path, old, replacement string) {
	p.steps = append(p.steps, step{Edit: &edit{Path: path, Old: old, New: replacement}})
}

func (p *planner) Try(command ...string) {
	p.steps = append(p.steps, step{Do: command, Optional: true})
}

func (p *planner) run(do, undo []string) { p.steps = append(p.steps, step{Do: do, Undo: undo}) }

func (p *planner) writeBytes(path string, content []byte, mode fs.FileMode) *file {
	before, err := readOriginal(p.installer.Root + path)
	p.err = errors.Join(p.err, err)
	f := &file{Path: path, Sum: new(sha256.Sum256(content))[:], Before: before, content: content, mode: mode}
	p.steps = append(p.steps, step{File: f})
	return f
}

func (p *planner) exists(path string) bool {
	_, err := os.Lstat(p.installer.Root + path)
	return err == nil
}

// placeBinary copies the program to target, unless it lies there or in one of the system's folders already.
func (p *planner) placeBinary(target string, systemDirs ...string) {
	p.binary = p.installer.Binary
	inPlace := p.binary == target || slices.Contains(systemDirs, filepath.Dir(p.binary))
	if inPlace && p.exists(p.binary) {
		return
	}
	program, err := p.installer.readProgram()
	p.err = errors.Join(p.err, err)
	p.writeBytes(target, program, 0o755)
	p.binary = target
}

// placeConfig returns the path of the configuration, and starts an empty one if there is none.
func (p *planner) placeConfig() string {
	if p.installer.Config != "" {
		return p.installer.Config
	}
	usual := usualConfig(p.installer.OS)
	if !p.exists(usual) {
		const empty = "# Rootward's settings. \"rootward config default\" lists them all.\n"
		p.writeBytes(usual, []byte(empty), 0o644).Editable = true
	}
	return usual
}
