// Package history searches and counts the queries that have been answered.
package history

import (
	"context"
	"time"

	"github.com/rootward/rootward/internal/admin/observe"
)

// Storage is where queries are kept.
type Storage string

// Storages.
const (
	Nowhere  Storage = "none"
	InMemory Storage = "memory"
	OnDisk   Storage = "disk"
)

// Store is the queries that a recorder has seen.
type Store struct {
	recorder *observe.Recorder
	now      func() time.Time
}

// New returns a store.
func New(recorder *observe.Recorder, now func() time.Time) *Store {
	return &Store{recorder: recorder, now: now}
}

// Search returns one page of the queries that match.
func (s *Store) Search(_ context.Context, f Filter) (Page, error) {
	return newPage(searchMemory(s.recorder, &f), f.Limit, s.withoutDisk()), nil
}

// Summarise counts the queries of a range.
func (s *Store) Summarise(_ context.Context, r Range) (Summary, error) {
	t := newTally(r, s.now())
	tallyMemory(s.recorder, t)
	return t.summary(s.withoutDisk()), nil
}

// Clear erases every query.
func (s *Store) Clear() error {
	s.recorder.Clear()
	return nil
}

func (s *Store) withoutDisk() Storage {
	if s.recorder.Remembers() {
		return InMemory
	}
	return Nowhere
}

// Now reads the store's clock.
func (s *Store) Now() time.Time { return s.now() }
