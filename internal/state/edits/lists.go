package edits

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/policy/names"
)

const (
	maxAddedLists = 100
	maxOffLists   = 1000
	maxURLLen     = 2000
)

// Lists is the lists that were added, and the configured ones that were switched off.
type Lists struct {
	Added []AddedList `json:"added"`
	// Off is the IDs of configured lists.
	Off []string `json:"off"`
}

// AddedList is a list that is not in the configuration.
type AddedList struct {
	URL  string `json:"url"`
	Kind Action `json:"kind"`
	// View is empty for all views.
	View    string `json:"view,omitempty"`
	Enabled bool   `json:"enabled"`
}

// Normalised returns l as it would be stored. It refuses anything but a web address,
// since whoever has the API's token is not thereby allowed to read this machine's files.
func (l AddedList) Normalised() (AddedList, error) {
	l.URL = names.InURL(strings.TrimSpace(l.URL))
	l.Kind = cmp.Or(l.Kind, Block)
	if len(l.URL) > maxURLLen {
		return l, invalid("a list's URL may have %d bytes", maxURLLen)
	}
	u, err := url.Parse(l.URL)
	if err != nil || u.Hostname() == "" || !slices.Contains([]string{"http", "https"}, u.Scheme) {
		return l, invalid("%.100q is not an http or https URL; a file can only be named in the configuration", l.URL)
	}
	u.Host = strings.ToLower(u.Host)
	u.Fragment = ""
	l.URL = u.String()
	return l, l.Kind.Check()
}

// Lists returns the changes to the lists. Do not write to them.
func (s *Store) Lists() Lists { return *s.lists.Load() }

// AddList adds a list after the others.
func (s *Store) AddList(list AddedList) error {
	list, err := list.Normalised()
	if err != nil {
		return err
	}
	return s.changeLists(func(l *Lists) error {
		if _, err := l.find(list.URL); err == nil {
			return refusal{ErrConflict, "that list has been added already"}
		}
		if len(l.Added) >= maxAddedLists {
			return invalid("there may be %d added lists; put more in the configuration", maxAddedLists)
		}
		l.Added = append(l.Added, list)
		return nil
	})
}

// RemoveList removes an added list and returns it.
func (s *Store) RemoveList(url string) (removed AddedList, err error) {
	err = s.changeLists(func(l *Lists) error {
		i, err := l.find(url)
		if err == nil {
			removed = l.Added[i]
			l.Added = slices.Delete(l.Added, i, i+1)
		}
		return err
	})
	return removed, err
}

// ChangeList edits an added list.
func (s *Store) ChangeList(url string, edit func(*AddedList)) error {
	return s.changeLists(func(l *Lists) error {
		i, err := l.find(url)
		if err == nil {
			edit(&l.Added[i])
		}
		return err
	})
}

// SwitchOff takes a configured list out of use.
func (s *Store) SwitchOff(id string) error {
	return s.changeLists(func(l *Lists) error {
		if !slices.Contains(l.Off, id) {
			l.Off = append(l.Off, id)
		}
		if len(l.Off) > maxOffLists {
			return invalid("%d configured lists may be switched off", maxOffLists)
		}
		return nil
	})
}

// SwitchOn undoes SwitchOff.
func (s *Store) SwitchOn(id string) error {
	return s.changeLists(func(l *Lists) error {
		l.Off = slices.DeleteFunc(l.Off, func(off string) bool { return off == id })
		return nil
	})
}

func (l *Lists) find(url string) (int, error) {
	if i := slices.IndexFunc(l.Added, func(added AddedList) bool { return added.URL == url }); i >= 0 {
		return i, nil
	}
	return 0, notFound("list")
}

func (s *Store) changeLists(edit func(*Lists) error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := s.Lists()
	next := Lists{Added: slices.Clone(now.Added), Off: slices.Clone(now.Off)}
	if err := edit(&next); err != nil {
		return err
	}
	if err := s.listsFile.Save(next); err != nil {
		return err
	}
	s.lists.Store(&next)
	s.hooks.Lists()
	return nil
}
