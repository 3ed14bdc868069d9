package sources

import (
	"fmt"
	"io"
	"path/filepath"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/names"
)

// listKind is what tells a block list from an allow list.
type listKind struct {
	label    string
	standing block.Standing
}

// BlockList loads a list of what to block from a file or a URL, or finds a zone that AddZone was given.
func (l *Loader) BlockList(place string) block.List {
	if zone, isZone := ZoneAt(place); isZone {
		return l.zoneList(place, zone)
	}
	return l.list(place, listKind{label: "list", standing: block.Subscribed})
}

// AllowList loads a list of what never to block from a file or a URL.
func (l *Loader) AllowList(place string) block.List {
	return l.list(place, listKind{label: "allow list", standing: block.Allowing})
}

func (l *Loader) list(place string, kind listKind) block.List {
	key := kind.label + " " + place
	if known, ok := l.lists[key]; ok {
		return known
	}
	var list block.List
	if isURL(place) {
		list = l.remoteList(names.InURL(place), kind)
	} else {
		list = l.fileList(place, kind)
	}
	list.Name = l.unusedName(list.Name)
	list.Standing = kind.standing
	l.lists[key] = list
	return list
}

// unusedName tells apart files of one name in different folders, and URLs that differ only in their query.
func (l *Loader) unusedName(name string) string {
	l.namesakes[name]++
	if n := l.namesakes[name]; n > 1 {
		return fmt.Sprintf("%s (%d)", name, n)
	}
	return name
}

func (l *Loader) fileList(path string, kind listKind) block.List {
	prepare := l.settings.preparer(path, kind.standing)
	read := fromFile(path, func(r io.Reader, name string) (*block.Set, error) {
		set, err := block.Parse(r, name)
		if err != nil {
			return nil, err
		}
		return prepare(set), nil
	})
	health := new(block.Health)
	load := func(track func(string)) (*block.Set, error) {
		set, err := read(track)
		health.Note(l.now(), err)
		return set, err
	}
	current := loadOnce(l, kind.label+" "+path, load, describeList)
	return block.List{Name: filepath.Base(path), Current: current, Health: health}
}

func (l *Loader) remoteList(url string, kind listKind) block.List {
	remote, err := block.OpenRemote(url, l.stateDir, l.replies, l.settings.preparer(url, kind.standing))
	if err != nil {
		l.Fail(err)
		return block.List{}
	}
	l.remotes[kind.label+" "+url] = remote
	fmt.Fprintf(&l.report, "%s %s: %s\n", kind.label, remote.Name(), describeRemote(remote))
	return remote.List()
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
