package admin

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

// NewRule is a rule as it is asked for. Any edits.Rule reads as one.
type NewRule struct {
	Action     edits.Action `json:"action"`
	Name       string       `json:"name"`
	Subdomains bool         `json:"subdomains,omitempty"`
	View       string       `json:"view,omitempty"`
	Until      time.Time    `json:"until,omitzero"`
	Duration   string       `json:"duration,omitempty"`
}

// RuleChange is what adding or removing a rule did, with enough to undo it.
type RuleChange struct {
	// Rule is the one that was added.
	Rule    edits.Rule   `json:"rule,omitzero"`
	Removed []edits.Rule `json:"removed"`
	// NoEffect says that the rule changes no answer now, or that there was none to remove.
	NoEffect bool     `json:"no_effect"`
	Notes    []string `json:"notes"`

	// Where the name now stands, in the rule's view or else the default one.
	Name    wire.Name `json:"name"`
	Blocked bool      `json:"blocked"`
	List    string    `json:"list,omitempty"`
}

func (s *Server) listRules(*http.Request) ([]edits.Rule, error) { return s.daemon.Edits().Rules(), nil }

func (s *Server) addRule(r *http.Request) (RuleChange, error) {
	body, err := readJSON[NewRule](r)
	if err != nil {
		return RuleChange{}, err
	}
	rule, err := s.parseRule(body)
	if err != nil {
		return RuleChange{}, err
	}
	replaced, err := s.daemon.Edits().AddRule(rule)
	if err != nil {
		return RuleChange{}, err
	}
	change := s.standingAfter(rule, replaced)
	change.Rule = rule
	s.explainEffect(&change)
	return change, nil
}

func (s *Server) parseRule(body NewRule) (rule edits.Rule, err error) {
	rule = edits.Rule{Action: body.Action, Subdomains: body.Subdomains, Until: body.Until.UTC()}
	if err := rule.Cover(body.Name); err != nil {
		return rule, err
	}
	if body.Duration != "" {
		d, err := config.ParseDuration(body.Duration)
		if err != nil || d == 0 {
			return rule, fail(http.StatusBadRequest, "%.40q is not a duration such as 5m, 24h or 7d", body.Duration)
		}
		if !body.Until.IsZero() {
			return rule, fail(http.StatusBadRequest, "give until or duration, not both")
		}
		rule.Until = s.daemon.Edits().Deadline(d)
	}
	rule.View, err = s.knownView(body.View)
	return rule, err
}

func (s *Server) removeRules(r *http.Request) (RuleChange, error) {
	like, err := s.parseRulePattern(r)
	if err != nil {
		return RuleChange{}, err
	}
	removed, err := s.daemon.Edits().RemoveRules(like)
	if err != nil {
		return RuleChange{}, err
	}
	change := s.standingAfter(like, removed)
	if len(removed) == 0 {
		change.NoEffect = true
		change.note("No such rule was made by hand.")
	}
	for _, rule := range s.daemon.Edits().RulesAbout(edits.BaseName(like.Name)) {
		change.note("This rule remains: %s.", strings.TrimSuffix(describeRule(rule), "."))
	}
	return change, nil
}

func (s *Server) parseRulePattern(r *http.Request) (like edits.Rule, err error) {
	query, err := strictQuery(r, "name", "subdomains", "view", "action")
	if err != nil {
		return like, err
	}
	like.Subdomains, err = boolParameter(query, "subdomains")
	if err != nil {
		return like, err
	}
	like.Action = edits.Action(query.Get("action"))
	if like.Action != "" {
		if err := like.Action.Check(); err != nil {
			return like, err
		}
	}
	known, _ := s.knownView(query.Get("view"))
	like.View = cmp.Or(known, query.Get("view")) // the rules of a view that is gone can still be removed
	err = like.Cover(query.Get("name"))
	return like, err
}

func (s *Server) standingAfter(rule edits.Rule, removed []edits.Rule) RuleChange {
	views := s.viewsOf(rule)
	v := views[len(views)-1].Filter.Listed(rule.Name)
	return RuleChange{Removed: removed, Notes: []string{}, Name: rule.Name, Blocked: v.Blocked(), List: v.List}
}

// viewsOf returns the rule's own view, or all of them.
func (s *Server) viewsOf(rule edits.Rule) []server.View {
	views := s.daemon.Views()
	if i := slices.IndexFunc(views, func(v server.View) bool { return v.Name == rule.View }); i >= 0 {
		return views[i : i+1]
	}
	return views
}

func (s *Server) listViews(*http.Request) ([]string, error) { return s.viewNames(), nil }

func (s *Server) viewNames() (all []string) {
	for _, view := range s.daemon.Views() {
		all = append(all, view.Name)
	}
	return all
}

// knownView returns a view's name as the configuration spells it. The empty name, for all views, stays empty.
func (s *Server) knownView(name string) (string, error) {
	all := s.viewNames()
	if name == "" || slices.Contains(all, name) {
		return name, nil
	}
	for _, known := range all {
		if strings.EqualFold(known, name) {
			return known, nil
		}
	}
	return "", fail(http.StatusBadRequest, "no view is called %.40q; the views are: %s", name, strings.Join(all, ", "))
}
