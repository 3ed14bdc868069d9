package edits

import (
	"maps"
	"slices"
	"time"

	"github.com/rootward/rootward/wire"
)

const (
	// MaxDuration bounds a pause or a negative trust anchor (RFC 7646 §2.1).
	MaxDuration = 7 * 24 * time.Hour
	maxInsecure = 1000
)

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

// Deadline returns the time at which a change that lasts for d would end.
func (s *Store) Deadline(d time.Duration) time.Time { return s.hooks.Now().Add(d).UTC().Round(0) }

func checkDuration(d time.Duration) error {
	if d < 0 || d > MaxDuration {
		return invalid("the duration may be 7 days at most")
	}
	return nil
}

// Pause stops blocking for a time. Zero resumes it.
func (s *Store) Pause(d time.Duration) error {
	return s.changeTemporary(func(t *Temporary) error {
		t.PausedUntil = s.Deadline(d)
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
		t.Insecure = append(t.Insecure, Insecure{zone, s.Deadline(d)})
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
	s.wakeUp()
	return nil
}

func (s *Store) installTemporary(next Temporary) {
	old := s.Temporary()
	s.temporary.StoreIfDifferent(&next)
	if !slices.Equal(old.Zones(), next.Zones()) {
		s.hooks.Insecure(next.Zones())
	}
}
