package history

// When the file is opened, written and closed, and what happens when that fails.

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/rootward/rootward/internal/observe"
)

const (
	// saveEvery leaves a write another second to end, so that a kill loses two seconds at most.
	saveEvery = time.Second
	// maxSleep is how soon a clock that is set, or a disk that fills, is noticed while there are no queries.
	maxSleep = time.Minute
	// batchRows bounds a transaction, and with it the write-ahead log.
	batchRows = 1024
	// warnEvery is for a disk that is all but full, on which writes fail and succeed by turns.
	warnEvery = 10 * time.Minute
)

var errOff = errors.New("the history on disk is off")

// Configure turns the store on or off, or changes its bounds. Queries from before it was on are never saved.
func (s *Store) Configure(settings Settings) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if settings == *s.settings.Load() {
		return
	}
	wasSaving := s.saves()
	if wasSaving {
		_ = s.save(s.recorder.TakeUnsaved()) // a failure is logged and counted
	}
	s.closeDatabase()
	s.settings.Store(&settings)
	s.problem.Store(nil)
	s.nextSweep = time.Time{}
	switch held := s.dir.Writable(); {
	case !settings.on():
		s.recorder.StopSaving()
	case held != nil:
		s.noteProblem(held)
	case !wasSaving:
		s.recorder.StartSaving()
	}
}

// Close saves what is left, and turns the store off.
func (s *Store) Close() { s.Configure(Settings{}) }

// Run saves and prunes until ctx ends. Without queries, it wakes only to erase those that have expired.
func (s *Store) Run(ctx context.Context) {
	for ctx.Err() == nil {
		next, size := s.recorder.NextKept(), sizeOf(s.files.main)
		s.tick()
		sleep(ctx, saveEvery, nil)
		if isShrinking := sizeOf(s.files.main) < size; !isShrinking {
			sleep(ctx, s.untilSweep(), next)
		}
	}
}

func sleep(ctx context.Context, d time.Duration, wake <-chan struct{}) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	case <-wake:
	}
}

func (s *Store) untilSweep() time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.saves() || !s.healthy() {
		return maxSleep
	}
	return min(s.nextSweep.Sub(s.now()), maxSleep)
}

func (s *Store) saves() bool { return s.settings.Load().on() && s.dir.Writable() == nil }

func (s *Store) healthy() bool { return s.problem.Load() == nil }

func (s *Store) tick() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.saves() {
		return
	}
	entries := s.recorder.TakeUnsaved()
	if len(entries) == 0 && !s.healthy() { // only a write can show that the trouble is over
		return
	}
	err := s.save(entries)
	if err == nil {
		err = s.use(s.prune)
	}
	if err == nil {
		s.problem.Store(nil)
	}
}

// catchUp saves the latest queries, and reports whether the file is the place to search.
func (s *Store) catchUp() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.saves() || !s.healthy() {
		return false
	}
	return s.save(s.recorder.TakeUnsaved()) == nil
}

// save counts what it cannot write as dropped.
func (s *Store) save(entries []observe.Entry) error {
	if s.db != nil && !s.db.isAt(s.files.main) { // someone has removed or replaced it
		s.closeDatabase()
	}
	for len(entries) > 0 {
		batch := entries[:min(len(entries), batchRows)]
		err := s.use(func(db *database) error {
			if err := s.fit(db, stepsPerBatch); err != nil {
				return err
			}
			return db.insert(batch)
		})
		if err != nil {
			s.dropped.Add(uint64(len(entries)))
			return err
		}
		entries = entries[len(batch):]
	}
	return nil
}

// use runs work on the database. If that proves damaged, it is set aside and work runs again on a new one.
// The caller holds s.mu.
func (s *Store) use(work func(*database) error) error {
	if !s.saves() {
		return errOff
	}
	err := s.try(work)
	if isDamage(err) {
		s.log.Warn("the history is damaged; starting a new one", "moved_to", s.files.damaged, "error", err)
		err = s.files.setAside()
		if err == nil {
			err = s.try(work)
		}
	}
	if err != nil {
		s.noteProblem(fmt.Errorf("%s: %w", s.files.main, err))
	}
	return err
}

// try closes the database after an error, which also undoes a transaction that was left open.
func (s *Store) try(work func(*database) error) error {
	err := withoutPanic(func() (err error) {
		if s.db == nil {
			s.db, err = openDatabase(s.files, budgetFor(s.settings.Load().Size).log)
			if err != nil {
				return err
			}
		}
		return work(s.db)
	})
	if err != nil {
		s.closeDatabase()
	}
	return err
}

func (s *Store) closeDatabase() {
	if s.db != nil {
		_ = withoutPanic(s.db.close) // what it could not move out of the log is found there next time
		s.db = nil
	}
}

func (s *Store) noteProblem(err error) {
	if now := s.now(); s.healthy() && !now.Before(s.nextWarning) {
		s.log.Warn("cannot save the history; until it can, searches cover only the queries in memory", "error", err)
		s.nextWarning = now.Add(warnEvery)
	}
	s.problem.Store(new(err.Error()))
}
