// Package service installs Rootward as a system service and points the system's DNS at it.
//
// Every change is written to a journal before it is made, so that uninstalling, or an
// install that fails or is cut short, can put back exactly what was there.
package service

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/host/sysdns"
)

// Name is the service's name.
const Name = "rootward"

// Installer changes one machine.
type Installer struct {
	// OS is as runtime.GOOS.
	OS string
	// Root is put before every path.
	Root string
	// Binary is the program to install, and Config its configuration file, if not the usual one.
	Binary, Config string
	// Run runs a command and returns its output.
	Run func(command []string) (string, error)
	// Prove, if set, fails unless programs' questions now arrive at Rootward.
	Prove func() error
	// DryRun only tells Out what would be done.
	DryRun bool
	Out    io.Writer

	// program is Binary's content, once read. An upgrade may remove that file before it writes it again.
	program []byte
}

func (in *Installer) system() sysdns.System { return sysdns.System{Root: in.Root} }

func (in *Installer) checkPaths() error {
	if strings.ContainsAny(in.Binary+in.Config, "\n\r\"") {
		return errors.New("the paths of the program and its configuration may hold no quote or line break")
	}
	return nil
}

func (in *Installer) plan() (*planner, error) {
	if err := in.checkPaths(); err != nil {
		return nil, err
	}
	p := &planner{installer: in}
	switch in.OS {
	case "linux":
		p.planSystemd()
	case "darwin":
		p.planLaunchd()
	case "windows":
		p.planWindows()
	default:
		const advice = `run "rootward serve" from the system's start-up scripts`
		return nil, fmt.Errorf("there is no service for %s; %s", in.OS, advice)
	}
	return p, p.err
}

// Install makes every change and proves that it worked, or else takes back those that it made.
func (in *Installer) Install() error {
	switch existing, err := in.loadJournal(); {
	case err != nil:
		return err
	case existing != nil:
		const advice = `run "rootward service upgrade", or "rootward service uninstall" first`
		return errors.New("it is installed already; " + advice)
	}
	p, err := in.plan()
	if err != nil {
		return err
	}
	j := &journal{Binary: p.binary, Steps: p.steps}
	if err := in.beginJournal(j); err != nil {
		return err
	}
	for i, s := range j.Steps {
		if err := in.apply(s); err != nil {
			return in.abort(err, j, i+1)
		}
	}
	if err := in.prove(); err != nil {
		return in.abort(err, j, len(j.Steps))
	}
	return nil
}

func (in *Installer) prove() error {
	if in.Prove == nil || in.DryRun {
		return nil
	}
	if err := in.Prove(); err != nil {
		return err
	}
	fmt.Fprintln(in.Out, "Programs on this machine now ask Rootward.")
	return nil
}

func (in *Installer) abort(cause error, j *journal, stepsBegun int) error {
	fmt.Fprintln(in.Out, "That failed, so everything is put back.")
	return errors.Join(fmt.Errorf("%w\nThe service's own log is %s", cause, logHint(in.OS)), in.undo(j, stepsBegun))
}

// Uninstall takes back what Install did.
func (in *Installer) Uninstall() error {
	j, err := in.installed()
	if err != nil {
		return err
	}
	return in.undo(j, len(j.Steps))
}

// Upgrade has the installed service run this program, with the configuration that it has now.
func (in *Installer) Upgrade() error {
	j, err := in.installed()
	if err != nil {
		return err
	}
	if config := InstalledConfig(in.OS, in.Root); in.Config == "" && config != usualConfig(in.OS) {
		in.Config = config
	}
	if in.OS == "linux" && j.hasFollower() {
		return in.upgradeInPlace(j)
	}
	if _, err := in.readProgram(); err != nil {
		return err
	}
	if err := in.undo(j, len(j.Steps)); err != nil || in.DryRun {
		return err
	}
	return in.Install()
}

func (in *Installer) readProgram() (program []byte, err error) {
	if in.program == nil {
		in.program, err = os.ReadFile(in.Binary)
	}
	return in.program, err
}

// undo takes back the first steps of the journal, and goes on past a failure.
// If a file could not be put back, the journal stays for another try.
func (in *Installer) undo(j *journal, steps int) (failures error) {
	afterwards := &planner{installer: in}
	if in.OS == "linux" {
		in.system().GiveBack(afterwards) // now, while the files that it reads are still there
	}
	for _, s := range slices.Backward(j.Steps[:steps]) {
		failures = errors.Join(failures, in.takeBack(s))
	}
	for _, s := range afterwards.steps {
		failures = errors.Join(failures, in.bringUpToDate(s))
	}
	if failures != nil || in.DryRun {
		return failures
	}
	if in.OS == "linux" {
		in.system().RemoveTraces()
	}
	return in.removeJournal(j)
}

// bringUpToDate applies a step to what has just been restored. A file keeps its mode, and a link stays one.
func (in *Installer) bringUpToDate(s step) error {
	if s.File == nil {
		return in.apply(s)
	}
	restored, err := readOriginal(in.Root + s.File.Path)
	if restored == nil || restored.Link != "" || bytes.Equal(restored.Content, s.File.content) {
		return err
	}
	s.File.mode = restored.Mode
	return in.apply(s)
}
