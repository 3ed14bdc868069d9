package dnsmasq

// Debian's service gives dnsmasq some options on its command line, so dnsmasq.conf does not show them.

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
)

// addServiceOptions reads /etc/default/dnsmasq, if the main file is /etc/dnsmasq.conf or a copy with the same layout.
func (c *Config) addServiceOptions() error {
	if filepath.Base(c.main.File) != "dnsmasq.conf" {
		return nil
	}
	path := filepath.Join(c.draft.Folder(), "default", "dnsmasq")
	if _, err := os.Stat(path); err == nil {
		return c.draft.Include(c.main, path, c.readServiceDefaults)
	}
	c.warnOfUnreadFolder()
	return nil
}

func (c *Config) warnOfUnreadFolder() {
	folder := filepath.Join(c.draft.Folder(), "dnsmasq.d")
	if paths, _ := draft.FilesIn(folder); len(paths) > 0 && len(c.seen) == 1 {
		c.draft.Incomplete(c.main,
			fmt.Errorf("no conf-dir names %s. If the service reads it, as Debian's does, add one", folder))
	}
}

// readServiceDefaults reads the shell's assignments as text.
func (c *Config) readServiceDefaults(file, text string) error {
	options := []Option{NewOption(draft.Setting{File: file}, "local-service", "")} // the service always gives this
	for _, line := range HostLines(file, text) {
		name, value, _ := strings.Cut(strings.TrimSpace(line.Text), "=")
		value = strings.Trim(value, `"'`)
		line.At.Name = name
		switch {
		case value == "":
		case name == "CONFIG_DIR":
			options = append(options, NewOption(line.At, "conf-dir", value))
		case name == "DNSMASQ_EXCEPT" || name == "DNSMASQ_INTERFACE" || name == "DNSMASQ_OPTS":
			c.draft.Incomplete(line.At, errors.New("write these options in dnsmasq.conf to have them imported"))
		}
	}
	for _, o := range options {
		if err := c.Add(o); err != nil {
			return err
		}
	}
	return nil
}
