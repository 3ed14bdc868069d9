// Package lastgood keeps a copy of the configuration file as it was when the service last ran with it,
// so that a mistake in the file does not leave the machine without DNS.
package lastgood

import (
	"path/filepath"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
)

const (
	fileName = "last-good-config.json"
	version  = 2
)

// record is what is stored.
type record struct {
	File string `json:"file"`
	Text string `json:"text"`
	// Included is in the order of reading. Format 1 has none.
	Included []includedFile `json:"included,omitempty"`
}

type includedFile struct {
	Path string `json:"file"`
	Text string `json:"text"`
}

func recordOf(cfg *config.Config) record {
	r := record{File: cfg.File, Text: cfg.Text}
	for _, file := range cfg.Included {
		r.Included = append(r.Included, includedFile(file))
	}
	return r
}

// Save keeps the text of cfg's files. The sources say where, which need not be the daemon's own folder.
func Save(sources config.Sources, cfg *config.Config, own statedir.Dir) error {
	path, err := stateDir(sources)
	if err != nil {
		return err
	}
	dir := own
	if !own.IsAt(path) {
		dir, _ = statedir.Claim(path) // what cannot be locked may still take the file
		defer dir.Release()
	}
	if err := dir.Writable(); err != nil {
		return err
	}
	return jsonstore.Save(dir.Path(fileName), version, recordOf(cfg))
}

// Load returns sources with the last good text of their file, and whether there is one.
func Load(sources config.Sources) (config.Sources, bool) {
	dir, err := stateDir(sources)
	if err != nil {
		return sources, false
	}
	return LoadFrom(sources, dir)
}

// LoadFrom is Load with the state folder given.
func LoadFrom(sources config.Sources, dir string) (config.Sources, bool) {
	kept, err := jsonstore.Load[*record](filepath.Join(dir, fileName), version)
	if err != nil || kept == nil || kept.File != sources.Path() {
		return sources, false
	}
	var included []config.IncludedFile
	for _, file := range kept.Included {
		included = append(included, config.IncludedFile(file))
	}
	return sources.WithText(kept.Text, included...), true
}

// stateDir does not depend on the configuration file, which is the very thing that may be unreadable.
func stateDir(sources config.Sources) (string, error) {
	cfg, err := sources.WithText("").Load()
	if err != nil {
		return "", err
	}
	return string(cfg.StateDir), nil
}
