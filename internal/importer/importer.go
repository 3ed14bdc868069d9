// Package importer turns another resolver's configuration into Rootward's.
//
// Each format has a package that reads it into a [draft.Draft]. They only read files: nothing is run or written.
package importer

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/importer/adguard"
	"github.com/rootward/rootward/internal/importer/dnsmasq"
	"github.com/rootward/rootward/internal/importer/draft"
	"github.com/rootward/rootward/internal/importer/pihole"
	"github.com/rootward/rootward/internal/importer/unbound"
)

// Kinds lists what Options.From may be.
const Kinds = "unbound, dnsmasq, pihole, adguard or hosts"

// format is one kind of file.
type format struct {
	title string
	read  func(d *draft.Draft, file, text string) error
}

func formatFor(kind string) (f format, known bool) {
	switch strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(kind)) {
	case "unbound":
		return format{"Unbound", unbound.Import}, true
	case "dnsmasq":
		return format{"dnsmasq", dnsmasq.Import}, true
	case "pihole":
		return format{"Pi-hole", readPihole}, true
	case "adguard", "adguardhome":
		return format{"AdGuard Home", adguard.Import}, true
	case "hosts", "custom.list":
		return format{"a list of hosts", dnsmasq.ImportHosts}, true
	}
	return f, false
}

// readPihole takes either of Pi-hole's files.
func readPihole(d *draft.Draft, file, text string) error {
	if kind, _ := detect(file, text); kind == "hosts" {
		return dnsmasq.ImportHosts(d, file, text)
	}
	return pihole.Import(d, file, text)
}

// Options says what to import.
type Options struct {
	File string
	// From is the kind of file. Default: as its text or its name suggests.
	From string
	// Interfaces stands in for the machine's, in tests.
	Interfaces func() []draft.Interface
}

// Result is a Rootward configuration, and how it differs from the old one.
type Result struct {
	YAML  string
	Notes []draft.Note
}

// Import reads a configuration.
func Import(opts Options) (Result, error) {
	raw, err := files.ReadText(opts.File, draft.MaxBytes)
	if err != nil {
		return Result{}, err
	}
	text, kind := string(raw), opts.From
	if kind == "" {
		kind, err = detect(opts.File, text)
	}
	if err != nil {
		return Result{}, fmt.Errorf("%s: %w", opts.File, err)
	}
	f, known := formatFor(kind)
	if !known {
		return Result{}, fmt.Errorf("--from %.40q: want %s", kind, Kinds)
	}
	d := draft.New(opts.File)
	if opts.Interfaces != nil {
		d.Interfaces = opts.Interfaces
	}
	if d.IsPart() {
		rest := errors.New("the rest of the configuration; import the file that includes this one")
		d.Incomplete(draft.Setting{File: opts.File}, rest)
	}
	if err := f.read(d, opts.File, text); err != nil {
		return Result{}, err
	}
	body := d.YAML()
	return Result{YAML: header(f, d.Files()) + body, Notes: d.Notes()}, nil
}

func header(f format, read []string) string {
	var text strings.Builder
	fmt.Fprintf(&text, "# Imported from %s:\n", f.title)
	for _, file := range read {
		fmt.Fprintf(&text, "#   %s\n", draft.Printable(file))
	}
	return text.String()
}
