package block

import (
	"strings"
	"sync"
	"time"
)

// Health records how the loading of one list has gone. The zero value is ready.
type Health struct {
	mu           sync.Mutex
	lastSuccess  time.Time
	failingSince time.Time
	problem      string
}

// Note records an attempt to load the list, which failed unless err is nil.
func (h *Health) Note(at time.Time, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if err == nil {
		h.lastSuccess = at
		h.failingSince = time.Time{}
		h.problem = ""
		return
	}
	if h.problem == "" {
		h.failingSince = at
	}
	h.problem = strings.ReplaceAll(err.Error(), "\n", "; ")
}

// State is what a list holds, and how its loading has gone.
type State struct {
	Name    string `json:"name"`
	Entries int    `json:"entries"`
	Skipped int    `json:"skipped"`
	// Warning is set if the list was read, but may not do what its user expects.
	Warning string `json:"warning,omitempty"`
	// Error says why the last attempt to load it failed. The last good version, if any, is then in use.
	Error        string    `json:"error,omitempty"`
	FailingSince time.Time `json:"failing_since,omitzero"`
	// LastSuccess is when it was last read, or found to be unchanged at its source. It is zero if never.
	LastSuccess time.Time `json:"last_success,omitzero"`
}

// State returns the list's.
func (l List) State() State {
	set := l.Current()
	s := State{Name: l.Name, Entries: set.Taken, Skipped: set.Skipped}
	if l.Health == nil {
		s.Warning = set.concernsText()
		return s
	}
	l.Health.mu.Lock()
	defer l.Health.mu.Unlock()
	s.Error = l.Health.problem
	s.FailingSince = l.Health.failingSince
	s.LastSuccess = l.Health.lastSuccess
	if !s.LastSuccess.IsZero() {
		s.Warning = set.Warning()
	}
	return s
}
