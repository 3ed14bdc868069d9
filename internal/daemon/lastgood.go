package daemon

import (
	"fmt"
	"path/filepath"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/jsonstore"
)

const (
	lastGoodFile    = "last-good-config.json"
	lastGoodVersion = 1
)

// lastGood is the configuration file as it was when the service last ran with it.
type lastGood struct {
	File string `json:"file"`
	Text string `json:"text"`
}

// lastGoodPath does not depend on the configuration file, which is the very thing that may be unreadable.
func lastGoodPath(sources config.Sources) (string, error) {
	cfg, err := sources.WithText("").Load()
	if err != nil {
		return "", err
	}
	return filepath.Join(string(cfg.StateDir), lastGoodFile), nil
}

// LastGood returns sources with the last good text of their file, as kept in the state folder at path.
func LastGood(sources config.Sources, stateDir string) (config.Sources, bool) {
	return lastGoodAt(sources, filepath.Join(stateDir, lastGoodFile))
}

func lastGoodAt(sources config.Sources, path string) (config.Sources, bool) {
	kept, err := jsonstore.Load[*lastGood](path, lastGoodVersion)
	if err != nil || kept == nil || kept.File != sources.Path() {
		return sources, false
	}
	return sources.WithText(kept.Text), true
}

// startAsLastTime is for a service that cannot start as configured: the machine must not be left without DNS.
func startAsLastTime(opts Options, cause error) (*Daemon, error) {
	path, err := lastGoodPath(opts.Sources)
	if err != nil {
		return nil, cause
	}
	sources, found := lastGoodAt(opts.Sources, path)
	if !found {
		return nil, cause
	}
	d, err := start(opts, sources)
	if err != nil {
		return nil, cause
	}
	d.noteBadConfig(cause)
	d.log.Error("running with the last good configuration; mend the file, and run \"rootward reload\"", "error", cause)
	return d, nil
}

func (d *Daemon) noteBadConfig(cause error) { d.configError.Store(new(fmt.Sprint(cause))) }

// noteGoodConfig is called once the file, as cfg has it, is being served.
func (d *Daemon) noteGoodConfig(cfg *config.Config) {
	d.configError.Store(new(""))
	if !d.opts.AsService || cfg.File == "" {
		return
	}
	path, err := lastGoodPath(d.opts.Sources)
	if err == nil {
		err = jsonstore.Save(path, lastGoodVersion, lastGood{cfg.File, cfg.Text})
	}
	if err != nil {
		d.log.Warn("cannot keep a copy of the configuration to fall back on", "error", err)
	}
}
