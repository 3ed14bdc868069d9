package sources

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/wire"
)

// Hosts loads a hosts file.
func (l *Loader) Hosts(path string) local.Source {
	load := fromFile(path, local.ReadHosts)
	return local.Live[*local.Data](loadOnce(l, "hosts file "+path, load, describeData))
}

// Zone loads a zone file, and the files that it includes.
func (l *Loader) Zone(path string, origin wire.Name) local.Source {
	label := strings.TrimSpace("zone file " + path + " " + origin.String())
	load := func(track func(string)) (*local.Data, error) { return local.ReadZone(path, origin, track) }
	return local.Live[*local.Data](loadOnce(l, label, load, describeData))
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

func describeData(d *local.Data) string { return fmt.Sprint(d.Count, " records") }

func describeTinydns(t *local.Tinydns) string { return fmt.Sprint(t.Count, " records") }
