package files

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	// quickPoll is for when the system will not watch a folder for us.
	quickPoll = time.Second
	// maxLinks ends a loop of symbolic links.
	maxLinks = 16
)

// Changes sleeps until one of some files may have changed. They need not exist, and may lie behind symbolic links.
// A path that is a folder stands for the files in it.
type Changes struct {
	watcher *fsnotify.Watcher // nil if the system has given us none
	// wanted has the paths, each folder and link on the way to them, and what those lead to.
	wanted map[string]bool
	whole  map[string]bool // the folders in which every file counts

	poll, slowPoll time.Duration
}

// NewChanges returns one that watches nothing yet, and sleeps for slowPoll at most. The caller closes it.
func NewChanges(slowPoll time.Duration) *Changes {
	watcher, _ := fsnotify.NewWatcher() // without one, Wait polls
	return &Changes{watcher: watcher, poll: quickPoll, slowPoll: slowPoll}
}

// Close ends the watching.
func (c *Changes) Close() {
	if c.watcher != nil {
		_ = c.watcher.Close()
	}
}

// Watch replaces the paths. Call it before each reading of them, since folders and links come and go.
func (c *Changes) Watch(paths []string) {
	if c.watcher == nil {
		return
	}
	c.wanted = map[string]bool{}
	c.whole = map[string]bool{}
	c.poll = c.slowPoll
	folders := map[string]bool{}
	for _, path := range paths {
		if absolute, err := filepath.Abs(path); err == nil {
			c.follow(absolute, folders, maxLinks)
		}
	}
	for _, folder := range c.watcher.WatchList() {
		if !folders[folder] {
			_ = c.watcher.Remove(folder)
		}
	}
}

// follow watches the folder in which the way to path ends, and that of each link on the way.
func (c *Changes) follow(path string, folders map[string]bool, linksLeft int) {
	reached, info, rest := firstStop(path)
	c.wanted[reached] = true
	c.wanted[filepath.Dir(reached)] = true // it may itself be moved away
	c.watchFolder(filepath.Dir(reached), folders)
	switch {
	case info == nil:
		if _, err := os.Lstat(reached); err == nil && linksLeft > 0 { // it came before the watch did
			c.follow(path, folders, linksLeft-1)
		}
	case info.IsDir():
		c.whole[reached] = true
		c.watchFolder(reached, folders)
	case info.Mode()&os.ModeSymlink != 0 && linksLeft > 0:
		target, _ := os.Readlink(reached)
		if !filepath.IsAbs(target) {
			target = filepath.Join(filepath.Dir(reached), target)
		}
		c.follow(filepath.Join(target, rest), folders, linksLeft-1)
	}
}

// firstStop walks down to path as far as there are plain folders. info is nil if what it has reached does not exist.
func firstStop(path string) (reached string, info os.FileInfo, rest string) {
	if parent := filepath.Dir(path); parent != path {
		reached, info, rest = firstStop(parent)
		if info == nil || !info.IsDir() {
			return reached, info, filepath.Join(rest, filepath.Base(path))
		}
	}
	info, _ = os.Lstat(path)
	return path, info, ""
}

func (c *Changes) watchFolder(folder string, folders map[string]bool) {
	folders[folder] = true
	if err := c.watcher.Add(folder); err != nil {
		c.poll = quickPoll
	}
}

// Wait returns true once a file may have changed, or something comes on also. It returns false when ctx ends.
func (c *Changes) Wait(ctx context.Context, also <-chan struct{}) bool {
	var events <-chan fsnotify.Event
	var lost <-chan error
	if c.watcher != nil {
		events, lost = c.watcher.Events, c.watcher.Errors
	}
	poll := time.After(c.poll)
	for {
		select {
		case <-ctx.Done():
			return false
		case event := <-events:
			if c.wanted[filepath.Clean(event.Name)] || c.whole[filepath.Dir(event.Name)] {
				return true
			}
		case <-lost: //nolint:errcheck // whichever error it is, changes may have been missed
			return true
		case <-also:
			return true
		case <-poll:
			return true
		}
	}
}

// Settle lets a burst of changes pass, and forgets them. It returns false if ctx ends first.
func (c *Changes) Settle(ctx context.Context, d time.Duration) bool {
	pause, cancel := context.WithTimeout(ctx, d)
	defer cancel()
	for pause.Err() == nil {
		c.Wait(pause, nil)
	}
	return ctx.Err() == nil
}
