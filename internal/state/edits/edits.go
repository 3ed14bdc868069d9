// Package edits holds what is changed through the API. A change is on disk before it takes effect.
package edits

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/internal/policy/block"
	"github.com/rootward/rootward/internal/policy/local"
	"github.com/rootward/rootward/internal/state/jsonstore"
	"github.com/rootward/rootward/internal/state/statedir"
	"github.com/rootward/rootward/wire"
)

const (
	fileVersion = 1
	// MaxDuration bounds a pause or a negative trust anchor (RFC 7646 §2.1).
	MaxDuration = 7 * 24 * time.Hour
	maxInsecure = 1000
)

// Errors that are the caller's fault.
var (
	ErrInvalid  = errors.New("invalid")
	ErrNotFound = errors.New("not found")
	ErrConflict = errors.New("conflict")
)

// Hooks is how changes reach the rest of the daemon.
type Hooks struct {
	Now func() time.Time
	// Changed is called after anything that alters replies.
	Changed func()
	// Insecure is given all the negative trust anchors whenever they change.
	Insecure func([]wire.Name)
}

// Store is the edits. Reading never waits for a write.
type Store struct {
	hooks Hooks
	wake  chan struct{}

	mu            sync.Mutex
	blocksFile    *jsonstore.File[Blocks]
	recordsFile   *jsonstore.File[records]
	temporaryFile *jsonstore.File[Temporary]

	blocks    atomic.Pointer[Blocks]
	set       atomic.Pointer[block.Set]
	records   atomic.Pointer[records]
	data      atomic.Pointer[local.Data]
	temporary atomic.Pointer[Temporary]
}

// Open reads the edits in a state folder. A file that cannot be read is logged, and kept.
func Open(dir statedir.Dir, hooks Hooks, log *slog.Logger) *Store {
	blocksFile, blocks, blocksErr := jsonstore.Open[Blocks](dir, "blocks.json", fileVersion)
	recordsFile, recs, recordsErr := jsonstore.Open[records](dir, "records.json", fileVersion)
	temporaryFile, temporary, temporaryErr := jsonstore.Open[Temporary](dir, "temporary.json", fileVersion)
	s := &Store{
		hooks:         hooks,
		wake:          make(chan struct{}, 1),
		blocksFile:    blocksFile,
		recordsFile:   recordsFile,
		temporaryFile: temporaryFile,
	}
	s.installBlocks(blocks)
	data, compileErr := recs.compile()
	if compileErr != nil {
		data, _ = local.FromRecords(nil)
	}
	s.records.Store(&recs)
	s.data.Store(data)
	s.temporary.Store(new(temporary.without(hooks.Now())))
	if err := errors.Join(blocksErr, recordsErr, temporaryErr, compileErr); err != nil {
		log.Warn("some changes made through the API cannot be read", "error", err)
	}
	return s
}

// Temporary is the changes that end by themselves.
type Temporary struct {
	PausedUntil time.Time `json:"paused_until,omitzero"`
	// Insecure is the negative trust anchors, and when each ends.
	Insecure []Insecure `json:"insecure"`
}

// Insecure is a negative trust anchor.
type Insecure struct {
	Zone  wire.Name `json:"zone"`
	Until time.Time `json:"until"`
}

// without returns t less what has ended by now.
func (t Temporary) without(now time.Time) Temporary {
	if !now.Before(t.PausedUntil) {
		t.PausedUntil = time.Time{}
	}
	ended := func(i Insecure) bool { return !now.Before(i.Until) }
	t.Insecure = slices.DeleteFunc(append([]Insecure{}, t.Insecure...), ended)
	return t
}

// Temporary returns the pause and the negative trust anchors.
func (s *Store) Temporary() Temporary { return *s.temporary.Load() }

// Zones returns the names of the negative trust anchors.
func (t Temporary) Zones() []wire.Name {
	set := map[wire.Name]bool{}
	for _, i := range t.Insecure {
		set[i.Zone] = true
	}
	return slices.Sorted(maps.Keys(set))
}

// Paused reports whether blocking is paused.
func (s *Store) Paused() bool { return !s.temporary.Load().PausedUntil.IsZero() }

func (s *Store) deadline(d time.Duration) time.Time { return s.hooks.Now().Add(d).UTC().Round(0) }

func checkDuration(d time.Duration) error {
	if d < 0 || d > MaxDuration {
		return invalid("the duration may be 7 days at most")
	}
	return nil
}

// Pause stops blocking for a time. Zero resumes it.
func (s *Store) Pause(d time.Duration) error {
	return s.changeTemporary(func(t *Temporary) error {
		t.PausedUntil = s.deadline(d)
		return checkDuration(d)
	})
}

// SetInsecure stops validating a zone for a time. Zero starts again.
func (s *Store) SetInsecure(zone wire.Name, d time.Duration) error {
	return s.changeTemporary(func(t *Temporary) error {
		before := len(t.Insecure)
		t.Insecure = slices.DeleteFunc(t.Insecure, func(i Insecure) bool { return i.Zone == zone })
		switch {
		case d == 0 && len(t.Insecure) == before:
			return notFound(zone.String())
		case len(t.Insecure) >= maxInsecure:
			return invalid("there may be %d negative trust anchors", maxInsecure)
		}
		t.Insecure = append(t.Insecure, Insecure{zone, s.deadline(d)})
		return checkDuration(d)
	})
}

func (s *Store) changeTemporary(edit func(*Temporary) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	next := s.Temporary().without(s.hooks.Now())
	if err := edit(&next); err != nil {
		return err
	}
	next = next.without(s.hooks.Now())
	if err := s.temporaryFile.Save(next); err != nil {
		return err
	}
	s.installTemporary(next)
	select {
	case s.wake <- struct{}{}:
	default:
	}
	return nil
}

func (s *Store) installTemporary(next Temporary) {
	old := s.temporary.Swap(&next)
	if !slices.Equal(old.Zones(), next.Zones()) {
		s.hooks.Insecure(next.Zones())
	}
	if !old.PausedUntil.Equal(next.PausedUntil) {
		s.hooks.Changed()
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
			return
		case <-s.wake:
		case <-due:
		}
	}
}

// expire never waits over a second, since timers stop while a laptop sleeps.
func (s *Store) expire() (wait time.Duration, pending bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.hooks.Now()
	t := s.Temporary().without(now)
	s.installTemporary(t)
	wait = time.Second
	for _, i := range append(t.Insecure, Insecure{Until: t.PausedUntil}) {
		if !i.Until.IsZero() {
			wait = min(wait, i.Until.Sub(now))
			pending = true
		}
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
