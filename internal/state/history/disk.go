package history

// Searches and summaries of the file. They hold it for one block at a time, so that saving goes on beside them.

import (
	"context"
	"time"

	"github.com/rootward/rootward/internal/observe"
)

// cutoff is the time before which queries have expired. They are hidden at once, and erased by the next sweep.
func (s *Store) cutoff() time.Time { return s.now().Add(-s.settings.Load().Keep) }

func (s *Store) read(work func(*database) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.use(work)
}

func (s *Store) advance(ctx context.Context, c *cursor) (found bool, err error) {
	if err := ctx.Err(); err != nil {
		return false, err
	}
	err = s.read(func(db *database) (err error) {
		found, err = db.next(c)
		return err
	})
	return found && err == nil, err
}

func (s *Store) searchDisk(ctx context.Context, f Filter) (found []observe.Entry, err error) {
	f.Since = later(f.Since, s.cutoff())
	c := newCursor(wholeIndex, f.Since)
	if f.Text == "" {
		c.parts = withoutNames
	}
	if f.Before != 0 {
		c.before = blockOf(f.Before) + 1
	}
	for len(found) <= f.Limit {
		more, err := s.advance(ctx, &c)
		if !more {
			return found, err
		}
		found, err = s.appendEntries(found, c.index.matches(&f), &f)
		if err != nil {
			return nil, err
		}
	}
	return found, nil
}

// appendEntries stops at one more than the page holds.
func (s *Store) appendEntries(found []observe.Entry, ids []int64, f *Filter) ([]observe.Entry, error) {
	if len(ids) == 0 {
		return found, nil
	}
	err := s.read(func(db *database) error {
		for ; len(ids) > 0 && len(found) <= f.Limit; ids = ids[1:] {
			e, err := db.entry(ids[0])
			if err != nil {
				return err
			}
			if e != nil && !e.Time.Before(f.Since) {
				found = append(found, *e)
			}
		}
		return nil
	})
	return found, err
}

func (s *Store) tallyDisk(ctx context.Context, t *tally) error {
	cutoff := s.cutoff()
	err := s.read(func(db *database) error {
		oldest, found, err := db.oldest()
		if found {
			t.noteKept(later(oldest, cutoff))
		}
		return err
	})
	if err != nil {
		return err
	}
	t.first = max(t.first, minuteOf(cutoff))
	c := newCursor(wholeIndex, t.first.start())
	for {
		if err := s.tallyRuns(&c, t); err != nil {
			return err
		}
		more, err := s.advance(ctx, &c)
		if !more {
			return err
		}
		c.index.addTo(t)
	}
}

// tallyRuns moves c past the runs just before it, for as long as their totals will do.
func (s *Store) tallyRuns(c *cursor, t *tally) error {
	var stored totals
	for c.before%runBlocks == 0 {
		var found bool
		err := s.read(func(db *database) (err error) {
			found, err = db.totalsWithin(c.before/runBlocks-1, t.first.start(), t.end.start(), &stored)
			return err
		})
		if err != nil || !found {
			return err
		}
		stored.addTo(t)
		c.before -= runBlocks
	}
	return nil
}
