// Package edits holds what is changed through the API. A change is on disk before it takes effect.
package edits

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/cache"
	"github.com/rootward/rootward/internal/live"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

const fileVersion = 1

// maxPatched bounds the entries of a patch, so that writing one takes a few milliseconds.
const maxPatched = 1000

// isWorthAPatch is false for a file that is no larger than a patch may be. So most installations never have one.
func isWorthAPatch(changed, all int) bool { return changed <= maxPatched && all > maxPatched }

// Errors that are the caller's fault.
var (
	ErrInvalid  = errors.New("invalid")
	ErrNotFound = errors.New("not found")
	ErrConflict = errors.New("conflict")
)

// Hooks is how changes reach the rest of the daemon.
type Hooks struct {
	Now func() time.Time
	// Insecure is given all the negative trust anchors whenever they change.
	Insecure func([]wire.Name)
	// Lists is called after a list is added, removed or switched.
	Lists func()
}

// Store is the edits. Reading never waits for a write.
type Store struct {
	hooks Hooks
	wake  chan struct{}

	mu            sync.Mutex
	blocksFile    *jsonstore.Patched[Blocks, blockChanges]
	recordsFile   *jsonstore.Patched[records, recordChanges]
	temporaryFile *jsonstore.File[Temporary]
	listsFile     *jsonstore.File[Lists]
	devicesFile   *jsonstore.File[DeviceNames]
	blockBase     blockBase
	recordChanges recordChanges

	// What answers are made from.
	sets      *live.Value[viewSets]
	data      *live.Value[recordData]
	temporary *live.Value[Temporary]

	// What only the API and the hooks read.
	blocks  atomic.Pointer[Blocks]
	records atomic.Pointer[records]
	lists   atomic.Pointer[Lists]
	devices atomic.Pointer[DeviceNames]
}

// Open reads the edits in a state folder. A file that cannot be read is logged, and kept.
func Open(dir statedir.Dir, replies *cache.Replies, hooks Hooks, log *slog.Logger) *Store {
	temporaryFile, temporary, temporaryErr := jsonstore.Open[Temporary](dir, "temporary.json", fileVersion)
	listsFile, lists, listsErr := jsonstore.Open[Lists](dir, "lists.json", fileVersion)
	devicesFile, devices, devicesErr := jsonstore.Open[DeviceNames](dir, "devices.json", fileVersion)
	s := &Store{
		hooks:         hooks,
		wake:          make(chan struct{}, 1),
		temporaryFile: temporaryFile,
		listsFile:     listsFile,
		devicesFile:   devicesFile,
	}
	s.lists.Store(&lists)
	s.devices.Store(&devices)
	blocksErr := s.openBlocks(dir, replies)
	recordsErr := s.openRecords(dir, replies)
	s.temporary = live.NewValue(replies, new(temporary.without(hooks.Now())))
	if err := errors.Join(blocksErr, recordsErr, temporaryErr, listsErr, devicesErr); err != nil {
		log.Warn("some changes made through the API cannot be read", "error", err)
	}
	return s
}

// wakeUp has Run look again at what ends when.
func (s *Store) wakeUp() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// Run ends each temporary change at its time, until ctx ends.
func (s *Store) Run(ctx context.Context) {
	for {
		var due <-chan time.Time
		if wait, pending := s.expire(); pending {
			due = time.After(wait)
		}
		select {
		case <-ctx.Done():
			s.foldPatches()
			return
		case <-s.wake:
		case <-due:
		}
	}
}

// foldPatches leaves every change in the whole files, for backups and for earlier releases, which know no patch.
// If that fails, the patches still hold.
func (s *Store) foldPatches() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.blocksFile.HasPatch() {
		_ = s.storeAllBlocks(s.Blocks())
	}
	if s.recordsFile.HasPatch() {
		_ = s.saveAllRecords(*s.records.Load())
	}
}

// expire never waits over a second, since timers stop while a laptop sleeps.
func (s *Store) expire() (wait time.Duration, pending bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.hooks.Now()
	t := s.Temporary().without(now)
	s.installTemporary(t)
	s.expireRules(now)
	wait = time.Second
	consider := func(end time.Time) {
		if !end.IsZero() {
			wait = min(wait, end.Sub(now))
			pending = true
		}
	}
	consider(t.PausedUntil)
	for _, i := range t.Insecure {
		consider(i.Until)
	}
	for _, r := range s.Blocks().Limited {
		consider(r.Until)
	}
	return wait, pending
}

// refusal is an error whose text is for the user, and whose kind is one of those above.
type refusal struct {
	kind error
	text string
}

func (r refusal) Error() string { return r.text }
func (r refusal) Unwrap() error { return r.kind }

func invalid(format string, args ...any) error {
	return refusal{ErrInvalid, fmt.Sprintf(format, args...)}
}
func notFound(what string) error { return refusal{ErrNotFound, what + " not found"} }
