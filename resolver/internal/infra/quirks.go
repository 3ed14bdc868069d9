package infra

import "github.com/rootward/rootward/cache"

// Lesson is what one usable reply shows about its address.
type Lesson struct {
	// RuledOut are the allowances that the server has just done without.
	RuledOut cache.Quirks
	// Needed are those with which it succeeded, after it had failed without them.
	Needed cache.Quirks
}

// Learn remembers a lesson. An address that has done without an allowance
// before is given the benefit of the doubt: once, or for letter case always.
func (s *Servers) Learn(e cache.Endpoint, l Lesson) {
	known := s.store.Health(e, s.Now())
	if doubted := l.Needed & known.RuledOut &^ cache.FoldsCase; doubted != 0 {
		s.store.Reconsider(e, doubted)
	}
	if needed := l.Needed &^ known.RuledOut; needed != 0 {
		s.store.NoteQuirks(e, known.Quirks|needed)
	}
	if l.RuledOut&^known.RuledOut != 0 || l.RuledOut&known.Quirks != 0 {
		s.store.RuleOut(e, l.RuledOut)
	}
}
