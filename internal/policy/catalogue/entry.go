package catalogue

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/sources"
	"github.com/rootward/rootward/internal/state/edits"
)

// Origin is who asked for a list.
type Origin string

// Origins.
const (
	Configuration Origin = "configuration"
	API           Origin = "api"
)

// Source is where a list's contents come from.
type Source string

// Sources.
const (
	URL      Source = "url"
	File     Source = "file"
	Transfer Source = "transfer"
)

// entry is one list. The catalogue's lock guards it.
type entry struct {
	id      string
	origin  Origin
	kind    edits.Action
	place   string
	onlyIn  string // the one view of an added list, or empty for all
	enabled bool

	list    block.List
	running *downloads // nil while there are none
}

func sourceOf(place string) Source {
	if _, isZone := sources.ZoneAt(place); isZone {
		return Transfer
	}
	if strings.Contains(place, "://") {
		return URL
	}
	return File
}

// idOf is stored for the lists that are switched off, so it must stay the same from release to release.
func idOf(origin Origin, kind edits.Action, place string) string {
	if absolute, err := filepath.Abs(place); err == nil && sourceOf(place) == File {
		place = absolute
	}
	digest := sha256.Sum256(fmt.Append(nil, origin, " ", kind, " ", place))
	return fmt.Sprintf("%x", digest[:6])
}

func withID(entries []*entry, id string) *entry {
	if i := slices.IndexFunc(entries, func(e *entry) bool { return e.id == id }); i >= 0 {
		return entries[i]
	}
	return nil
}

// AddedID returns the ID that a list has once it is added.
func AddedID(list edits.AddedList) string { return idOf(API, list.Kind, list.URL) }

func (c *Catalogue) openConfigured(kind edits.Action, place string) *entry {
	e := &entry{id: idOf(Configuration, kind, place), origin: Configuration, kind: kind, place: place}
	if kind == edits.Allow {
		e.list = c.loader.AllowList(place)
	} else {
		e.list = c.loader.BlockList(place)
	}
	return e
}

func (c *Catalogue) openAdded(added edits.AddedList) (*entry, error) {
	if _, err := added.Normalised(); err != nil {
		return nil, err
	}
	standing := block.Subscribed
	if added.Kind == edits.Allow {
		standing = block.Allowing
	}
	list, err := c.loader.AddedList(added.URL, standing)
	list.Name = c.unusedName(list.Name)
	return &entry{id: AddedID(added), origin: API, kind: added.Kind, place: added.URL, list: list}, err
}

// unusedName tells apart URLs that differ only in their query.
func (c *Catalogue) unusedName(plain string) string {
	name := plain
	for n := 2; slices.ContainsFunc(c.all(), func(e *entry) bool { return e.list.Name == name }); n++ {
		name = fmt.Sprintf("%s (%d)", plain, n)
	}
	return name
}

// List describes one list.
type List struct {
	ID      string       `json:"id"`
	Kind    edits.Action `json:"kind"`
	Origin  Origin       `json:"origin"`
	Source  Source       `json:"source"`
	Enabled bool         `json:"enabled"`
	Views   []string     `json:"views"`
	block.State

	// Place is the path or the whole URL, which may hold a secret.
	Place string `json:"-"`
}

// Lists describes the configured lists, and then the added ones.
func (c *Catalogue) Lists() []List {
	c.mu.Lock()
	defer c.mu.Unlock()
	lists := []List{}
	for _, e := range c.all() {
		lists = append(lists, c.describe(e))
	}
	return lists
}

func (c *Catalogue) describe(e *entry) List {
	list := List{
		ID:      e.id,
		Kind:    e.kind,
		Origin:  e.origin,
		Source:  sourceOf(e.place),
		Enabled: e.enabled,
		Views:   []string{},
		State:   e.list.State(),
		Place:   e.place,
	}
	for _, v := range c.views {
		if v.has(e) {
			list.Views = append(list.Views, v.name)
		}
	}
	return list
}
