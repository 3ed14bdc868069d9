// Package catalogue decides which lists each view uses now, and keeps the downloads of those running.
//
// The configuration gives each view its lists. Through the API, more are added and any is switched off.
// Such a change replaces only the views' slices of lists, so nothing else is read or downloaded again.
package catalogue

import (
	"context"
	"log/slog"
	"slices"
	"sync"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/sources"
	"github.com/rootward/rootward/internal/state/edits"
)

// Catalogue is the lists of one reading of the configuration, with the edits to them.
type Catalogue struct {
	loader  *sources.Loader
	replies *cache.Replies
	log     *slog.Logger
	// started is closed once Run has begun the downloads.
	started chan struct{}

	mu         sync.Mutex
	views      []*view
	configured []*entry
	added      []*entry
	// download keeps one list fresh until its context ends. It is nil except during Run.
	download func(context.Context, *block.Remote)
}

// view is the lists of some clients.
type view struct {
	name       string
	own        []block.List // the owner's rules, which come first and cannot be switched off
	configured []*entry
	inUse      *live.Value[[]block.List]
}

// Places is where a view's configured lists come from.
type Places struct{ Allow, Block []config.Path }

// New returns a catalogue that loads its lists with loader.
func New(loader *sources.Loader, replies *cache.Replies, log *slog.Logger) *Catalogue {
	return &Catalogue{loader: loader, replies: replies, log: log, started: make(chan struct{})}
}

// AddView loads a view's lists, and returns a function that gives those in use. Call Apply before that.
func (c *Catalogue) AddView(name string, own []block.List, places Places) func() []block.List {
	c.mu.Lock()
	defer c.mu.Unlock()
	v := &view{name: name, own: own, inUse: live.NewValue(c.replies, &own)}
	for _, place := range places.Allow {
		v.configured = append(v.configured, c.configure(edits.Allow, string(place)))
	}
	for _, place := range places.Block {
		v.configured = append(v.configured, c.configure(edits.Block, string(place)))
	}
	c.views = append(c.views, v)
	return func() []block.List { return *v.inUse.Load() }
}

func (c *Catalogue) configure(kind edits.Action, place string) *entry {
	id := idOf(Configuration, kind, place)
	if known := withID(c.configured, id); known != nil {
		return known
	}
	e := c.openConfigured(kind, place)
	c.configured = append(c.configured, e)
	return e
}

// Apply makes the lists in use agree with the edits.
func (c *Catalogue) Apply(changes edits.Lists) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, e := range c.configured {
		e.enabled = !slices.Contains(changes.Off, e.id)
	}
	for _, e := range slices.Clone(c.added) {
		if !slices.ContainsFunc(changes.Added, func(list edits.AddedList) bool { return AddedID(list) == e.id }) {
			c.discard(e)
		}
	}
	for _, list := range changes.Added {
		if err := c.applyAdded(list); err != nil {
			c.log.Warn("ignoring a list in the state folder", "error", err)
		}
	}
	for _, v := range c.views {
		v.inUse.Store(new(c.listsOf(v)))
	}
	c.adjustDownloads()
}

func (c *Catalogue) applyAdded(list edits.AddedList) (err error) {
	e := withID(c.added, AddedID(list))
	if e == nil {
		e, err = c.openAdded(list)
		if err != nil {
			return err
		}
		c.added = append(c.added, e)
	}
	e.onlyIn = list.View
	e.enabled = list.Enabled
	return nil
}

func (c *Catalogue) listsOf(v *view) []block.List {
	lists := slices.Clone(v.own)
	for _, e := range slices.Concat(v.configured, c.added) {
		if e.enabled && v.has(e) {
			lists = append(lists, e.list)
		}
	}
	return lists
}

func (v *view) has(e *entry) bool {
	if e.origin == Configuration {
		return slices.Contains(v.configured, e)
	}
	return e.onlyIn == "" || e.onlyIn == v.name
}

// discard drops an added list. Its copy goes too, unless the configuration has the same URL.
func (c *Catalogue) discard(e *entry) {
	e.stopDownloads()
	c.added = slices.DeleteFunc(c.added, func(other *entry) bool { return other == e })
	if !slices.ContainsFunc(c.configured, func(other *entry) bool { return other.place == e.place }) {
		e.list.Remote.RemoveCopy()
	}
}

func (c *Catalogue) all() []*entry { return slices.Concat(c.configured, c.added) }
