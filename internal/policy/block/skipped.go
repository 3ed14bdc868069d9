package block

import (
	"fmt"
	"log/slog"
)

func (s *Set) skip(what string) {
	s.Skipped++
	if s.Skipped == 1 {
		s.FirstSkipped = what
	}
}

// Warning says why the list may not do what its user expects, or returns "".
func (s *Set) Warning() string {
	switch {
	case s.Taken+s.Skipped == 0:
		return "it holds no entry"
	case s.Taken == 0:
		return "no line of it is a rule that Rootward knows; the first is " + s.FirstSkipped
	case s.Skipped > s.Taken:
		return fmt.Sprintf("most of it was skipped (%d of %d); the first is %s",
			s.Skipped, s.Skipped+s.Taken, s.FirstSkipped)
	}
	return ""
}

// LogWarning logs the Warning, if there is one.
func (s *Set) LogWarning(log *slog.Logger, list string) {
	if warning := s.Warning(); warning != "" {
		log.Warn("a list may not do what you expect", "list", list, "problem", warning)
	}
}
