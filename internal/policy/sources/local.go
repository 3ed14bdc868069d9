package sources

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/wire"
)

// Hosts loads a hosts file.
func (l *Loader) Hosts(path string) local.Source {
	load := l.withWarnings(fromFile(path, local.ReadHosts))
	return local.Live[*local.Data](loadOnce(l, "hosts file "+path, load, describeData))
}

// Zone loads a zone file, and the files that it includes.
func (l *Loader) Zone(path string, origin wire.Name) local.Source {
	label := strings.TrimSpace("zone file " + path + " " + origin.String())
	load := func(track func(string)) (*local.Data, error) { return local.ReadZone(path, origin, track) }
	return local.Live[*local.Data](loadOnce(l, label, l.withWarnings(load), describeData))
}

// Tinydns loads a tinydns data file.
func (l *Loader) Tinydns(path string) local.Source {
	load := fromFile(path, func(r io.Reader, _ string) (*local.Tinydns, error) {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		return local.ReadTinydns(r, path, uint32(info.ModTime().Unix()), l.now)
	})
	return local.Live[*local.Tinydns](loadOnce(l, "tinydns file "+path, load, describeTinydns))
}

// withWarnings keeps the warnings of each reading for the log.
func (l *Loader) withWarnings(load files.Loader[local.Data]) files.Loader[local.Data] {
	return func(track func(string)) (*local.Data, error) {
		d, err := load(track)
		if err == nil {
			l.unlogged = append(l.unlogged, d.Warnings()...)
		}
		return d, err
	}
}

func (l *Loader) logWarnings(log *slog.Logger) {
	for _, warning := range l.unlogged {
		log.Warn("a file of local names has an odd line", "problem", warning)
	}
	l.unlogged = nil
}

func describeData(d *local.Data) string {
	return strings.Join(append([]string{fmt.Sprint(d.Count, " records")}, d.Warnings()...), "\n  warning: ")
}

func describeTinydns(t *local.Tinydns) string { return fmt.Sprint(t.Count, " records") }
