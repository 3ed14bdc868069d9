package files

import (
	"context"
	"io/fs"
	"log/slog"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/live"
)

// standStill is how long a file that has changed must stay as it is, before it is taken to be whole.
const standStill = 250 * time.Millisecond

// slowPoll is for file systems that announce nothing, such as NFS.
const slowPoll = 30 * time.Second

// Loader reads a value. It calls track with each file's path before it reads that file.
type Loader[T any] func(track func(path string)) (*T, error)

// Watched is the last good result of a Loader.
type Watched[T any] struct {
	load    Loader[T]
	current *live.Value[T]
	loaded  stamps // the files as they were read
	seen    stamps // as they were at the last poll
	unread  bool   // the last read has failed, but not for what the files hold
}

type stamps map[string]fs.FileInfo

func stat(path string) fs.FileInfo {
	info, _ := os.Stat(path) // nil stands for a missing file
	return info
}

func (s stamps) outdated() bool {
	for path, info := range s {
		if !Unchanged(info, stat(path)) {
			return true
		}
	}
	return false
}

// Watch reads the value for the first time. Each later version drops the replies.
func Watch[T any](replies *cache.Replies, load Loader[T]) (*Watched[T], error) {
	v := &Watched[T]{load: load}
	first, err := v.read()
	if err != nil {
		first = nil
	}
	v.current = live.NewValue(replies, first)
	return v, err
}

// Get returns the current value.
func (v *Watched[T]) Get() *T { return v.current.Load() }

func (v *Watched[T]) read() (*T, error) {
	v.loaded = stamps{}
	v.seen = nil
	return v.load(func(path string) { v.loaded[path] = stat(path) })
}

// Poll reads the files again if they have changed, and have then stood still since the last call.
// Of the tries at opening a file, only the first gives an error.
func (v *Watched[T]) Poll() (changed bool, err error) {
	if !v.Outdated() {
		return false, nil
	}
	if v.seen == nil || v.seen.outdated() {
		v.seen = stamps{}
		for path := range v.loaded {
			v.seen[path] = stat(path)
		}
		return false, nil
	}
	next, err := v.read()
	isSameTrouble := v.unread && MayPass(err)
	v.unread = MayPass(err)
	if isSameTrouble {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	v.current.Store(next)
	return true, nil
}

// Paths returns the files that were last read.
func (v *Watched[T]) Paths() []string { return slices.Collect(maps.Keys(v.loaded)) }

// Outdated reports whether they have changed since, or could not be opened then.
func (v *Watched[T]) Outdated() bool { return v.unread || v.loaded.outdated() }

// Poller is a Watched of any type.
type Poller interface {
	Poll() (changed bool, err error)
	Paths() []string
	Outdated() bool
}

// KeepFresh reads the values again when their files change, until ctx ends. They are keyed by what to call them
// in the log. It calls loaded after each new version.
func KeepFresh(ctx context.Context, values map[string]Poller, log *slog.Logger, loaded func()) {
	if len(values) == 0 {
		return
	}
	changes := NewChanges(slowPoll)
	defer changes.Close()
	pollers := slices.Collect(maps.Values(values))
	for ctx.Err() == nil {
		pollAll(values, log, loaded)
		var paths []string
		for _, v := range pollers {
			paths = append(paths, v.Paths()...)
		}
		changes.Watch(paths)
		if slices.ContainsFunc(pollers, Poller.Outdated) {
			changes.Settle(ctx, standStill)
		} else {
			changes.Wait(ctx, nil)
		}
	}
}

func pollAll(values map[string]Poller, log *slog.Logger, loaded func()) {
	for name, v := range values {
		if ok, err := v.Poll(); err != nil {
			log.Warn("a file has changed but cannot be used; its old data stays", "error", err)
		} else if ok {
			loaded()
			log.Info("read a changed file", "file", name)
		}
	}
}
