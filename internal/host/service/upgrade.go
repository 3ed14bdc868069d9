package service

// An upgrade on Linux changes only the files that differ, and restarts the service behind sockets that stay open.

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// upgradeInPlace goes back to the files from before, if the new ones cannot be proved to work.
func (in *Installer) upgradeInPlace(old *journal) error {
	if err := in.checkPaths(); err != nil {
		return err
	}
	p := &planner{installer: in}
	p.placeSystemdFiles()
	changes := slices.DeleteFunc(slices.Clone(p.steps), func(s step) bool { return in.isDone(s, old) })
	retired := p.retire(old)
	if p.err != nil {
		return p.err
	}
	next := old.with(p.binary, changes)
	if err := in.beginUpgrade(next, changes); err != nil {
		return err
	}
	if err := in.switchOver(changes, retired, p.steps); err != nil {
		fmt.Fprintln(in.Out, "That failed, so the files from before are put back.")
		failure := fmt.Errorf("%w\nThe service's own log is %s", err, logHint(in.OS))
		return errors.Join(failure, in.switchBack(old, changes, retired, p.steps))
	}
	if in.DryRun {
		return nil
	}
	next.drop(retired)
	return in.saveJournal(next)
}

// hasFollower is false of an install from before rootward-dns.service. Its journal could neither stop that
// nor undo what that writes, so it is uninstalled first.
func (j *journal) hasFollower() bool {
	return slices.ContainsFunc(j.Steps, func(s step) bool { return slices.Contains(s.Undo, "rootward-dns.service") })
}

func (j *journal) hasKeyLender() bool {
	return slices.ContainsFunc(j.Steps, func(s step) bool { return slices.Equal(s.Undo, stopKeyLender()) })
}

// isDone reports whether a step would change nothing. Commands count as done.
func (in *Installer) isDone(s step, old *journal) bool {
	switch {
	case s.File != nil:
		return s.File.Before != nil && bytes.Equal(s.File.Before.Content, s.File.content)
	case s.Edit != nil:
		isJournalled := slices.ContainsFunc(old.Steps, func(o step) bool { return o.Edit != nil && *o.Edit == *s.Edit })
		now, _ := readOriginal(in.Root + s.Edit.Path)
		return isJournalled && s.Edit.Old == "" && now != nil && strings.Contains(string(now.Content), s.Edit.New)
	}
	return true
}

func indexOfFile(steps []step, s step) int {
	isSameFile := func(o step) bool { return s.File != nil && o.File != nil && o.File.Path == s.File.Path }
	return slices.IndexFunc(steps, isSameFile)
}

// retire returns the old install's program and units that the plan does without, as when a package takes over.
// Each has its present content, in case it has to come back.
func (p *planner) retire(old *journal) (retired []step) {
	for _, s := range old.Steps {
		if s.File == nil || s.File.Path == p.binary || indexOfFile(p.steps, s) >= 0 {
			continue
		}
		name, isUnit := strings.CutPrefix(s.File.Path, localUnits)
		isOurUnit := isUnit && slices.Contains(unitNames(), name)
		now, err := readOriginal(p.installer.Root + s.File.Path)
		p.err = errors.Join(p.err, err)
		if now != nil && (isOurUnit || s.File.Path == old.Binary || s.File.Path == configDropIn) {
			f := *s.File
			f.content = now.Content
			f.mode = now.Mode
			retired = append(retired, step{File: &f})
		}
	}
	return retired
}

// with returns the journal of an install that had made the changes too. What stood there before it stays on record.
func (j *journal) with(binary string, changes []step) *journal {
	next := &journal{Binary: binary, Steps: slices.Clone(j.Steps)}
	const afterReload = 1 // the first step's undoing comes last, and has systemd read the files again
	at := min(afterReload, len(next.Steps))
	for _, s := range changes {
		isKnownEdit := func(o step) bool { return s.Edit != nil && o.Edit != nil && *o.Edit == *s.Edit }
		if i := indexOfFile(next.Steps, s); i >= 0 {
			f := *next.Steps[i].File
			f.Sum = s.File.Sum
			next.Steps[i].File = &f
		} else if !slices.ContainsFunc(next.Steps, isKnownEdit) {
			next.Steps = slices.Insert(next.Steps, at, s)
		}
	}
	if !next.hasKeyLender() {
		next.Steps = append(next.Steps, step{Undo: stopKeyLender()})
	}
	return next
}

// drop forgets files that have been taken back. The folders that were made for them go when the rest does.
func (j *journal) drop(retired []step) {
	j.Steps = slices.DeleteFunc(j.Steps, func(s step) bool { return indexOfFile(retired, s) >= 0 })
	heir := slices.IndexFunc(j.Steps, func(s step) bool { return s.File != nil })
	for _, s := range retired {
		if heir >= 0 {
			j.Steps[heir].File.NewDirs = append(j.Steps[heir].File.NewDirs, s.File.NewDirs...)
		}
	}
}

func (in *Installer) beginUpgrade(next *journal, changes []step) error {
	if in.DryRun {
		return nil
	}
	in.noteNewDirs(changes)
	return in.saveJournal(next)
}

func (in *Installer) switchOver(changes, retired, planned []step) error {
	for _, s := range slices.Concat(changes, rereading(changes, planned)) {
		if err := in.apply(s); err != nil {
			return err
		}
	}
	for _, s := range retired {
		if err := in.takeBack(s); err != nil {
			return err
		}
	}
	if err := in.restartUnits(changes); err != nil {
		return err
	}
	return in.prove()
}

// rereading returns the commands that have other programs read their settings again, if those are among the changes.
func rereading(changes, planned []step) []step {
	if !slices.ContainsFunc(changes, isForAnotherProgram) {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(planned), func(s step) bool { return s.Do == nil })
}

// isForAnotherProgram is true of a setting that NetworkManager or resolved must be told to read.
func isForAnotherProgram(s step) bool {
	return s.File != nil && strings.HasSuffix(s.File.Path, "/zz-rootward.conf")
}

// switchBack keeps the upgrade's journal if a file cannot be put back, so that uninstalling tries again.
func (in *Installer) switchBack(old *journal, changes, retired, planned []step) error {
	if !old.hasKeyLender() {
		in.try(stopKeyLender())
	}
	failures := in.putBack(changes, retired)
	if failures == nil {
		in.removeNewDirs(changes)
		failures = in.saveJournal(old)
	}
	for _, s := range rereading(changes, planned) {
		failures = errors.Join(failures, in.apply(s))
	}
	return errors.Join(failures, in.restartUnits(changes))
}

func (in *Installer) putBack(changes, retired []step) (failures error) {
	for _, s := range retired {
		failures = errors.Join(failures, in.apply(s))
	}
	for _, s := range slices.Backward(changes) {
		failures = errors.Join(failures, in.takeBack(s))
	}
	return failures
}

// restartUnits closes the sockets only if a drop-in has changed their addresses.
func (in *Installer) restartUnits(changes []step) error {
	all := []string{"rootward.socket", "rootward.service", "rootward-dns.service"}
	restarted := all[1:]
	movesSockets := func(s step) bool { return s.File != nil && strings.Contains(s.File.Path, "rootward.socket.d") }
	if slices.ContainsFunc(changes, movesSockets) {
		restarted = all
	}
	for _, command := range [][]string{
		append(systemctl("reenable"), all...), // their files may be in another folder now
		systemctl("daemon-reload"),
		append(systemctl("restart"), restarted...),
	} {
		if err := in.command(command); err != nil {
			return err
		}
	}
	return nil
}
