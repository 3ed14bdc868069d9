// Package history searches and counts the queries that have been answered, and can keep them on disk.
//
// No query waits for it. The recorder holds the latest queries in memory; once a second, a [Store] that is turned on
// takes the new ones and appends them to an SQLite file. While it is off, or the file cannot be used,
// the same searches read the recorder's memory.
//
// The file has a row for each query (rows.go), an index for each block of 4,096 rows (index.go),
// and totals for each run of 64 blocks (totals.go).
package history

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/internal/state/statedir"
)

// Storage is where queries are kept.
type Storage string

// Storages.
const (
	Nowhere  Storage = "none"
	InMemory Storage = "memory"
	OnDisk   Storage = "disk"
)

// Settings bounds what is kept on disk.
type Settings struct {
	// Keep is how long. Zero turns the history on disk off.
	Keep time.Duration
	// Size is the bytes that its files may take.
	Size int64
}

func (s Settings) on() bool { return s.Keep > 0 }

// Store is the queries that a recorder has seen.
type Store struct {
	recorder *observe.Recorder
	dir      statedir.Dir
	files    files
	now      func() time.Time
	log      *slog.Logger

	// These are changed under mu, but read without it, so that a slow disk does not hold up a Status.
	settings atomic.Pointer[Settings]
	problem  atomic.Pointer[string] // why the file cannot be used; nil while it can
	dropped  atomic.Uint64
	diskLow  atomic.Bool

	mu          sync.Mutex
	db          *database // nil until it is needed, and after an error
	nextSweep   time.Time
	nextWarning time.Time
}

// New returns a store that is off. It touches no file.
func New(recorder *observe.Recorder, dir statedir.Dir, now func() time.Time, log *slog.Logger) *Store {
	s := &Store{recorder: recorder, dir: dir, files: filesIn(dir), now: now, log: log}
	s.settings.Store(&Settings{})
	return s
}

// Now reads the store's clock.
func (s *Store) Now() time.Time { return s.now() }

// Search returns one page of the queries that match.
func (s *Store) Search(ctx context.Context, f Filter) (Page, error) {
	if s.catchUp() {
		found, err := s.searchDisk(ctx, f)
		if err == nil || ctx.Err() != nil {
			return newPage(found, f.Limit, OnDisk), err
		}
	}
	return newPage(searchMemory(s.recorder, &f), f.Limit, s.withoutDisk()), nil
}

// Summarise counts the queries of a range.
func (s *Store) Summarise(ctx context.Context, r Range) (Summary, error) {
	now := s.now()
	if s.catchUp() {
		t := newTally(r, now)
		err := s.tallyDisk(ctx, t)
		if err == nil || ctx.Err() != nil {
			return t.summary(r, now, OnDisk), err
		}
	}
	t := newTally(r, now)
	tallyMemory(s.recorder, t)
	return t.summary(r, now, s.withoutDisk()), nil
}

// Clear erases every query, whether the store is on or off. It removes the files whole,
// so that no name stays behind in a free page or the write-ahead log.
func (s *Store) Clear() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.dir.Writable(); err != nil && s.files.bytes() > 0 {
		return err
	}
	s.recorder.Clear()
	if s.dir.Writable() != nil {
		return nil
	}
	s.closeDatabase()
	s.problem.Store(nil)
	return s.files.removeAll()
}

func (s *Store) withoutDisk() Storage {
	if s.recorder.Remembers() {
		return InMemory
	}
	return Nowhere
}

// Status is how the history is doing.
type Status struct {
	// Storage is what a search reads.
	Storage Storage `json:"storage"`
	// KeepSeconds is zero while the history on disk is off.
	KeepSeconds float64 `json:"keep_seconds"`
	MaxBytes    int64   `json:"max_bytes"`
	// Bytes is what the files take. They stay when the history is turned off.
	Bytes int64 `json:"bytes"`
	// Dropped is the queries since the start that should have been saved, and were not.
	Dropped uint64 `json:"dropped"`
	// Error says why queries are not being saved.
	Error string `json:"error,omitempty"`
	// DiskLow says that old queries make way for new ones early, lest the disk fill.
	DiskLow bool `json:"disk_low,omitempty"`
	// DamagedFile is one that was set aside.
	DamagedFile string `json:"damaged_file,omitempty"`
}

// Status does not wait for a write in progress.
func (s *Store) Status() Status {
	settings := s.settings.Load()
	status := Status{
		Storage:     s.withoutDisk(),
		KeepSeconds: settings.Keep.Seconds(),
		MaxBytes:    settings.Size,
		Bytes:       s.files.bytes(),
		Dropped:     s.dropped.Load() + s.recorder.Unsaved(),
	}
	if sizeOf(s.files.damaged) > 0 {
		status.DamagedFile = s.files.damaged
	}
	if problem := s.problem.Load(); problem != nil {
		status.Error = *problem
	} else if settings.on() {
		status.Storage = OnDisk
		status.DiskLow = s.diskLow.Load()
	}
	return status
}
