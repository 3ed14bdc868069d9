package sources

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
)

// listKind is what tells a block list from an allow list.
type listKind struct {
	label   string
	prepare func(*block.Set) *block.Set // applied to the entries each time they are read
}

// BlockList loads a list of what to block from a file or a URL, or finds a zone that AddZone was given.
func (l *Loader) BlockList(place string) block.List {
	if zone, isZone := ZoneAt(place); isZone {
		return l.zoneList(place, zone)
	}
	unchanged := func(s *block.Set) *block.Set { return s }
	return l.list(place, listKind{label: "list", prepare: unchanged})
}

// AllowList loads a list of what never to block from a file or a URL.
func (l *Loader) AllowList(place string) block.List {
	return l.list(place, listKind{label: "allow list", prepare: (*block.Set).AsExceptions})
}

func (l *Loader) list(place string, kind listKind) block.List {
	if strings.Contains(place, "://") {
		return l.remoteList(names.InURL(place), kind)
	}
	load := fromFile(place, func(r io.Reader, name string) (*block.Set, error) {
		set, err := block.Parse(r, name)
		if err != nil {
			return nil, err
		}
		return kind.prepare(set), nil
	})
	return block.List{Name: filepath.Base(place), Current: loadOnce(l, kind.label+" "+place, load, describeList)}
}

func (l *Loader) remoteList(url string, kind listKind) block.List {
	key := kind.label + " " + url
	remote := l.remotes[key]
	if remote == nil {
		var err error
		remote, err = block.OpenRemote(url, l.stateDir, kind.prepare)
		if err != nil {
			l.Fail(err)
			return block.List{}
		}
		l.remotes[key] = remote
		fmt.Fprintf(&l.report, "%s %s: %s\n", kind.label, remote.Name(), describeRemote(remote))
	}
	return block.List{Name: remote.Name(), Current: remote.Current}
}

func describeRemote(remote *block.Remote) string {
	if !remote.Fetched.Load() {
		return "not fetched yet"
	}
	return describeList(remote.Current()) + ", in the last good copy"
}

func describeList(s *block.Set) string {
	text := fmt.Sprintf("%d entries taken, %d skipped", s.Taken, s.Skipped)
	if s.Skipped > 0 {
		text += " (the first at " + s.FirstSkipped + ")"
	}
	return text
}
