package draft

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/rootward/rootward/internal/config"
	"github.com/rootward/rootward/wire"
)

// CheckRule says why Rootward cannot read a rule.
func CheckRule(rule string) error {
	if !utf8.ValidString(rule) {
		return ErrCodePage
	}
	return new(config.BlockEntry).UnmarshalText([]byte(rule))
}

// EmptyTypeRule returns the rule that answers every question of one type with no records.
func EmptyTypeRule(rrtype string) string {
	return "*$dnstype=" + strings.ToUpper(rrtype) + ",dnsrewrite=NOERROR;;"
}

// rulesFor writes the domains that did not become local data, for a configuration with this block.mode.
func (l *layout) rulesFor(mode string) (rules []string) {
	for _, domain := range l.ruled {
		pattern, options := l.scope(domain)
		for _, rewrite := range l.rewrites(domain, mode) {
			rule := withOptions(pattern, slices.Concat(options, rewrite))
			if err := CheckRule(rule); err != nil {
				l.names.draft.LeaveOut(domain.At, err)
			} else {
				rules = append(rules, rule)
			}
		}
	}
	return rules
}

func withOptions(pattern string, options []string) string {
	if len(options) == 0 {
		return pattern
	}
	return pattern + "$" + strings.Join(options, ",")
}

// scope returns the pattern and options that match a domain's names, less those of the domains below it.
func (l *layout) scope(domain *Domain) (pattern string, options []string) {
	var spared []string
	for _, child := range l.children[domain] {
		isAlike := child.answer() != "" && child.answer() == domain.answer() && l.children[child] == nil
		switch {
		case isAlike:
		case child.Name == domain.Name.Wildcard():
			return "|" + Text(domain.Name) + "^", nil
		default:
			spared = append(spared, strings.TrimPrefix(Text(child.Name), "*."))
		}
	}
	if spared != nil {
		options = []string{"denyallow=" + strings.Join(spared, "|")}
	}
	if domain.Name == wire.Root {
		return "*", options
	}
	return "||" + Text(domain.Name) + "^", options
}

// rewrites returns the further options of each rule that a domain needs: none, if block.mode gives its answer.
// A rule for the root is always a rewrite, since a block would also catch the aliases of the names that it spares.
func (l *layout) rewrites(domain *Domain, mode string) (options [][]string) {
	rewrite := func(to string) []string { return []string{"dnsrewrite=" + to} }
	switch {
	case domain.answer() == mode && domain.Name != wire.Root:
		return [][]string{nil}
	case domain.Treatment == Empty:
		return [][]string{rewrite("NOERROR;;")}
	case domain.Treatment != Redirected:
		return [][]string{rewrite(strings.ToUpper(domain.answer()))}
	}
	for _, r := range domain.Records {
		switch {
		case r.address().IsValid():
			options = append(options, rewrite(r.address().String()))
		case r.Set.Type == wire.TypeCNAME:
			options = append(options, rewrite(fmt.Sprintf("NOERROR;CNAME;%s", Text(r.Set.Target()))))
		default:
			l.names.draft.LeaveOut(r.At,
				errors.New("a redirected domain with exceptions can have only addresses or an alias"))
		}
	}
	return options
}
