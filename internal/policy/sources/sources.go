// Package sources loads the files and lists that views answer from, and keeps them up to date.
package sources

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/transfer"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

// Loader loads each list and file once, however many views use it.
// It goes on after a bad one, so that Err can name them all.
type Loader struct {
	stateDir  statedir.Dir
	replies   *cache.Replies
	now       func() time.Time
	settings  ListSettings
	files     map[string]files.Poller  // by their label in the report
	remotes   map[string]*block.Remote // by kind of list and URL
	zones     map[wire.Name]*transfer.Secondary
	lists     map[string]block.List // by kind and place
	namesakes map[string]int        // how many lists have had each name
	report    strings.Builder
	errors    []error
	unlogged  []string // warnings about local names
}

// NewLoader returns a Loader that keeps its copies of downloaded lists in stateDir.
func NewLoader(stateDir statedir.Dir, replies *cache.Replies, now func() time.Time, settings ListSettings) *Loader {
	return &Loader{
		stateDir:  stateDir,
		replies:   replies,
		now:       now,
		settings:  settings,
		files:     map[string]files.Poller{},
		remotes:   map[string]*block.Remote{},
		zones:     map[wire.Name]*transfer.Secondary{},
		lists:     map[string]block.List{},
		namesakes: map[string]int{},
	}
}

// Fail adds an error to those that Err returns.
func (l *Loader) Fail(err error) { l.errors = append(l.errors, err) }

// Err returns every error so far, or nil.
func (l *Loader) Err() error { return errors.Join(l.errors...) }

// Report returns a line about each file and list that was loaded.
func (l *Loader) Report() string { return l.report.String() }

// Empty reports whether there is no file and no list.
func (l *Loader) Empty() bool { return len(l.files)+len(l.remotes)+len(l.zones) == 0 }

// WatchFiles reads each file again when it changes, and then calls loaded, until the context ends.
func (l *Loader) WatchFiles(ctx context.Context, log *slog.Logger, loaded func()) {
	l.logWarnings(log)
	files.KeepFresh(ctx, l.files, log, func() {
		loaded()
		l.logWarnings(log)
	})
}

// loadOnce returns a function that gives the current contents of the file with this label.
func loadOnce[T any](l *Loader, label string, load files.Loader[T], describe func(*T) string) func() *T {
	if known, ok := l.files[label].(*files.Watched[T]); ok {
		return known.Get
	}
	watched, err := files.Watch(l.replies, load)
	l.files[label] = watched
	if err != nil {
		l.Fail(err)
	} else {
		fmt.Fprintf(&l.report, "%s: %s\n", label, describe(watched.Get()))
	}
	return watched.Get
}

// fromFile makes a files.Loader of a function that reads one file.
func fromFile[T any](path string, read func(io.Reader, string) (*T, error)) files.Loader[T] {
	return func(track func(string)) (value *T, err error) {
		track(path)
		err = files.OpenText(path, func(r io.Reader) error {
			value, err = read(r, path)
			return err
		})
		return value, err
	}
}
