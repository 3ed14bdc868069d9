package block

import (
	"strings"

	"github.com/rootward/rootward/wire"
)

// Verdict is what the lists say of a question or its answer.
type Verdict struct {
	// List is the name of the one that decided.
	List  string
	rule  finding
	alias wire.Name // the one that the rule is about, unless that is the name asked
}

// Blocked reports whether the name is not to be resolved.
func (v Verdict) Blocked() bool { return v.rule.action != none && !v.Allowed() }

// Allowed reports whether an exception covers the name.
func (v Verdict) Allowed() bool { return v.rule.action.isException() || v.rule.action == pass }

// ForAlias returns v as the verdict on a name that leads to alias.
func (v Verdict) ForAlias(alias wire.Name) Verdict {
	if v.alias == "" && v.rule.action != none {
		v.alias = alias
	}
	return v
}

// Reason explains a verdict.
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

// Reason explains a verdict of f's.
func (f *Filter) Reason(v Verdict) Reason {
	r := Reason{List: v.List, Rule: v.rule.text(), View: f.View}
	if v.alias != "" {
		r.Alias = v.alias.String()
	}
	return r
}

// dotless writes a name as lists do.
func dotless(name wire.Name) string { return strings.TrimSuffix(name.String(), ".") }
