package edits

import (
	"cmp"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/wire"
)

// maxRuleDuration bounds how far ahead a rule may end.
const maxRuleDuration = 365 * 24 * time.Hour

// Action is what a rule does with the names that it covers.
type Action string

// Actions.
const (
	Block Action = "block"
	Allow Action = "allow"
)

// Check refuses any other action.
func (a Action) Check() error {
	if a != Block && a != Allow {
		return invalid("%.40q is neither block nor allow", string(a))
	}
	return nil
}

// Rule is a block or an exception made by hand.
type Rule struct {
	Action Action `json:"action"`
	// Name is a key: a name, or *.name for those below it.
	Name wire.Name `json:"name"`
	// Subdomains makes the rule stand for two keys, the name and *.name.
	Subdomains bool `json:"subdomains,omitempty"`
	// View is empty for all views.
	View string `json:"view,omitempty"`
	// Until is zero for a rule that does not end.
	Until time.Time `json:"until,omitzero"`
}

// Cover sets the names that r is about from name, *.name, or for both .name or ||name^.
func (r *Rule) Cover(text string) error {
	name, subtree := cutSubtreeMarks(strings.TrimSpace(text))
	if u, err := url.Parse(name); err == nil && u.Hostname() != "" {
		return invalid("a rule is about a whole name, not a URL; give %.80q", u.Hostname())
	}
	keys, err := ParseKeys(name)
	if err != nil {
		return err
	}
	r.Name = keys[0]
	r.Subdomains = r.Subdomains || subtree
	if isWildcard(r.Name) {
		r.Subdomains = false
	}
	if r.Subdomains && len(r.Name.Wildcard()) > wire.MaxNameLen {
		r.Subdomains = false // no name fits below it
	}
	return nil
}

func cutSubtreeMarks(text string) (name string, found bool) {
	if strings.HasPrefix(text, "||") && strings.HasSuffix(text, "^") {
		return text[len("||") : len(text)-len("^")], true
	}
	if len(text) > 1 && text[0] == '.' {
		return text[1:], true
	}
	return text, false
}

func isWildcard(key wire.Name) bool { return key.FirstLabel() == "*" }

// BaseName returns a key without its "*.".
func BaseName(key wire.Name) wire.Name {
	if isWildcard(key) {
		return key.Parent()
	}
	return key
}

// Keys returns the one or two keys that r stands for.
func (r Rule) Keys() []wire.Name {
	if r.Subdomains {
		return []wire.Name{r.Name, r.Name.Wildcard()}
	}
	return []wire.Name{r.Name}
}

func (r Rule) isTimed() bool { return !r.Until.IsZero() }

func (r Rule) hasEnded(now time.Time) bool { return r.isTimed() && !now.Before(r.Until) }

// overlaps reports whether a stored rule is for one of r's keys, in the same view.
func (r Rule) overlaps(stored Rule) bool {
	return stored.View == r.View && slices.Contains(r.Keys(), stored.Name)
}

// replaces spares a lasting rule that r contradicts only for a time, so that it holds again afterwards.
func (r Rule) replaces(stored Rule) bool {
	suspends := r.isTimed() && !stored.isTimed() && r.Action != stored.Action
	return r.overlaps(stored) && !suspends
}

// check refuses a rule that could not do what its author meant.
func (r Rule) check(now time.Time) error {
	text := strings.TrimSuffix(BaseName(r.Name).String(), ".")
	_, notAddress := netip.ParseAddr(text)
	switch {
	case notAddress == nil:
		return invalid("%s is an address, and a rule takes a name; a policy zone can match addresses", text)
	case strings.Contains(text, "*"):
		return invalid("%q has a * in the wrong place; only *.name is understood", text)
	case strings.ContainsAny(text, ",:"):
		return invalid("%q is not one name; give one, with no port or comma", text)
	case r.hasEnded(now):
		return invalid("the rule would have ended already")
	case r.isTimed() && r.Until.Sub(now) > maxRuleDuration:
		return invalid("a rule may end in 365 days at most; for one that lasts, give no time")
	}
	return r.Action.Check()
}

// Rules returns every rule in force, sorted by name.
func (s *Store) Rules() []Rule { return joinSubdomains(slices.Collect(s.Blocks().all)) }

// RulesAbout returns the rules for a name and for *.name, in any view.
func (s *Store) RulesAbout(name wire.Name) []Rule {
	found := s.Blocks().under([]wire.Name{name, name.Wildcard()})
	return joinSubdomains(slices.DeleteFunc(found, func(r Rule) bool { return BaseName(r.Name) != name }))
}

// AddRule stores a rule, and returns those that it replaced.
func (s *Store) AddRule(r Rule) (replaced []Rule, err error) {
	if err := r.check(s.hooks.Now()); err != nil {
		return nil, err
	}
	err = s.ChangeBlocks(func(b *Blocks) {
		replaced = b.take(r.Keys(), r.replaces)
		b.put(r)
	})
	return joinSubdomains(replaced), err
}

// RemoveRules removes and returns the rules with like's names and view, and its action unless that is empty.
func (s *Store) RemoveRules(like Rule) (removed []Rule, err error) {
	err = s.ChangeBlocks(func(b *Blocks) {
		removed = b.take(like.Keys(), func(stored Rule) bool {
			return like.overlaps(stored) && stored.Action == cmp.Or(like.Action, stored.Action)
		})
	})
	return joinSubdomains(removed), err
}

// joinSubdomains sorts rules of one key each, and makes one of those for name and *.name that are otherwise alike.
func joinSubdomains(rules []Rule) []Rule {
	slices.SortFunc(rules, func(a, b Rule) int {
		return cmp.Or(compareBesidesWildcard(a, b), cmp.Compare(len(a.Name), len(b.Name)))
	})
	joined := []Rule{}
	for i, r := range rules {
		if i > 0 && compareBesidesWildcard(rules[i-1], r) == 0 {
			joined[len(joined)-1].Subdomains = true
		} else {
			joined = append(joined, r)
		}
	}
	return joined
}

func compareBesidesWildcard(a, b Rule) int {
	return cmp.Or(
		BaseName(a.Name).Compare(BaseName(b.Name)),
		cmp.Compare(a.View, b.View),
		a.Until.Compare(b.Until), // lasting rules first: added in this order, none replaces another
		cmp.Compare(a.Action, b.Action),
	)
}
