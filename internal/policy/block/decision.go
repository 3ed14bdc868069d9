package block

import (
	"strings"

	"github.com/rootward/rootward/wire"
)

// Decision is what the lists say of a question or its answer.
type Decision struct {
	// List is the name of the one that decided.
	List  string
	rule  finding
	alias wire.Name // the one that the rule is about, unless that is the name asked
}

// Blocked reports whether the name is not to be resolved.
func (d Decision) Blocked() bool { return d.rule.action != none && !d.Allowed() }

// Allowed reports whether an exception covers the name.
func (d Decision) Allowed() bool { return d.rule.action.isException() || d.rule.action == pass }

// ForAlias returns d as the decision on a name that leads to alias.
func (d Decision) ForAlias(alias wire.Name) Decision {
	if d.alias == "" && d.rule.action != none {
		d.alias = alias
	}
	return d
}

// Reason explains a decision.
type Reason struct {
	// List is the one that decided.
	List string `json:"list,omitempty"`
	// Rule is the one that matched, as a person would write it.
	Rule string `json:"rule,omitempty"`
	// Alias is set if the rule matched not the name asked, but this one, to which it leads.
	Alias string `json:"alias,omitempty"`
	// View is the client's.
	View string `json:"view,omitempty"`
}

// Reason explains a decision of f's.
func (f *Filter) Reason(d Decision) Reason {
	r := Reason{List: d.List, Rule: d.rule.text(), View: f.View}
	if d.alias != "" {
		r.Alias = d.alias.String()
	}
	return r
}

// dotless writes a name as lists do.
func dotless(name wire.Name) string { return strings.TrimSuffix(name.String(), ".") }
