package dnsmasq

import (
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/wire"
)

// Config is the options of a file and those it includes.
type Config struct {
	draft  *draft.Draft
	main   draft.Setting
	byName map[string][]Option
	seen   map[string]bool // dnsmasq reads no file twice
	// privateServers holds the zones that were given servers of their own.
	privateServers map[wire.Name]bool
	// privateDomains holds the names that the domain option gives.
	privateDomains map[wire.Name]bool
	// widened holds the zones that were given servers as *.ZONE.
	widened map[wire.Name]bool
}

// NewConfig returns one with no options.
func NewConfig(d *draft.Draft, file string) *Config {
	return &Config{
		draft:          d,
		main:           draft.Setting{File: file},
		byName:         map[string][]Option{},
		seen:           map[string]bool{},
		privateServers: map[wire.Name]bool{},
		privateDomains: map[wire.Name]bool{},
		widened:        map[wire.Name]bool{},
	}
}

func (c *Config) read(file, text string) error {
	c.seen[identity(file)] = true
	at := draft.Setting{File: file}
	for line := range strings.Lines(text) {
		at.Line++
		if err := c.AddLine(at, line); err != nil {
			return err
		}
	}
	return nil
}

// AddLine adds one line of dnsmasq.conf.
func (c *Config) AddLine(at draft.Setting, line string) error {
	if len(line) > files.MaxLineLen {
		return at.Errorf("the line is longer than %d KiB", files.MaxLineLen>>10)
	}
	o, err := parseLine(at, line)
	if err != nil || o.Name == "" {
		return err
	}
	return c.Add(o)
}

// Add adds an option, or those of the files that it names.
func (c *Config) Add(o Option) error {
	switch o.Name {
	case "conf-file", "servers-file":
		return c.include(o.At, o.Value)
	case "conf-dir":
		return c.includeFolder(o)
	case "conf-script":
		c.draft.Incomplete(o.At, errors.New("Rootward runs no scripts; name a file of its output in conf-file"))
	default:
		c.byName[o.Name] = append(c.byName[o.Name], o)
	}
	return nil
}

func (c *Config) include(at draft.Setting, path string) error {
	if path == "" || path == "/dev/null" {
		return nil
	}
	path, err := c.draft.LocateFile(at, path)
	if err != nil {
		c.draft.Incomplete(at, err)
		return nil
	}
	if c.seen[identity(path)] {
		return nil
	}
	return c.draft.Include(at, path, c.read)
}

// identity returns the same text for each path to a file.
func identity(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	absolute, _ := filepath.Abs(path)
	return absolute
}

// includeFolder reads conf-dir=FOLDER,ENDING,... An ending with * before it picks files; one without skips them.
func (c *Config) includeFolder(o Option) error {
	folder, err := c.draft.Locate(o.At, o.field(0))
	var paths []string
	if err == nil {
		paths, err = draft.FilesIn(folder)
	}
	if err != nil {
		c.draft.Incomplete(o.At, err)
		return nil
	}
	var picked, skipped []string
	for _, field := range o.fields[min(1, len(o.fields)):] {
		if ending, picks := strings.CutPrefix(field, "*"); picks {
			picked = append(picked, ending)
		} else if field != "" {
			skipped = append(skipped, field)
		}
	}
	for _, path := range paths {
		ends := func(ending string) bool { return strings.HasSuffix(path, ending) }
		isPicked := picked == nil || slices.ContainsFunc(picked, ends)
		if !isPicked || slices.ContainsFunc(skipped, ends) {
			continue
		}
		if err := c.include(o.At, path); err != nil {
			return err
		}
	}
	return nil
}

// take removes and returns each use of an option.
func (c *Config) take(name string) []Option {
	all := c.byName[name]
	delete(c.byName, name)
	return all
}

// last takes an option of which the last use counts.
func (c *Config) last(name string) (o Option, given bool) {
	all := c.take(name)
	if len(all) == 0 {
		return o, false
	}
	return all[len(all)-1], true
}

// each takes an option, and leaves out each use that apply refuses.
func (c *Config) each(name string, apply func(Option) error) {
	for _, o := range c.take(name) {
		c.draft.LeaveOut(o.At, apply(o))
	}
}
