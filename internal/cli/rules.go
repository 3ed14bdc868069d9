package cli

import (
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rootward/rootward/internal/admin"
	"github.com/rootward/rootward/internal/state/edits"
)

const rulesPath = "/api/v1/rules"

func (a *App) addRuleCommand(use, short string, action edits.Action) *cobra.Command {
	cmd := &cobra.Command{Use: use + " NAME", Short: short, Args: cobra.ExactArgs(1)}
	rule := admin.NewRule{Action: action}
	cmd.Flags().BoolVar(&rule.Subdomains, "subtree", false, "the names below it too")
	cmd.Flags().StringVar(&rule.View, "view", "", "only for the clients in the view with this `name`")
	cmd.Flags().StringVar(&rule.Duration, "for", "", "only for a `duration`, such as 30m or 7d")
	build := func(args []string) request {
		rule.Name = args[0]
		return withBody(request{method: http.MethodPost, path: rulesPath}, rule)
	}
	return apiCommand(a, cmd, build, a.showAddedRule)
}

func (a *App) removeRuleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "remove NAME",
		Short: "Forget a block or an exception made by hand",
		Args:  cobra.ExactArgs(1),
	}
	subtree := cmd.Flags().Bool("subtree", false, "that for the names below it too")
	view := cmd.Flags().String("view", "", "that for the view with this `name`")
	build := func(args []string) request {
		query := url.Values{"name": args, "subdomains": {strconv.FormatBool(*subtree)}, "view": {*view}}
		return request{method: http.MethodDelete, path: rulesPath + "?" + query.Encode()}
	}
	return apiCommand(a, cmd, build, a.showRemovedRules)
}

func (a *App) listRulesCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "list", Short: "List the names blocked and allowed by hand"}
	return apiCommand(a, cmd, fixed(http.MethodGet, "/api/v1/blocks"), a.showRules)
}

func (a *App) showRules(b edits.Blocks) {
	for _, name := range b.Blocked {
		fmt.Fprintln(a.Stdout, "blocked", name)
	}
	for _, name := range b.Allowed {
		fmt.Fprintln(a.Stdout, "allowed", name)
	}
	for _, rule := range b.Limited {
		fmt.Fprintln(a.Stdout, ruleText(rule))
	}
}

func (a *App) showAddedRule(c admin.RuleChange) {
	if c.NoEffect {
		fmt.Fprintf(a.Stdout, "The block of %s is stored, but has no effect now.\n", c.Name)
	} else {
		fmt.Fprintf(a.Stdout, "%s is %sed by the admin API%s\n", c.Name, c.Rule.Action, limitsText(c.Rule))
	}
	for _, rule := range c.Removed {
		if rule != c.Rule {
			fmt.Fprintln(a.Stdout, "It replaces:", ruleText(rule))
		}
	}
	a.showNotes(c)
}

func (a *App) showRemovedRules(c admin.RuleChange) {
	for _, rule := range c.Removed {
		fmt.Fprintln(a.Stdout, "Removed:", ruleText(rule))
	}
	a.showNotes(c)
	switch {
	case c.Blocked:
		fmt.Fprintln(a.Stdout, c.Name, "is blocked by", c.List)
	case c.List != "":
		fmt.Fprintln(a.Stdout, c.Name, "is allowed by", c.List)
	default:
		fmt.Fprintln(a.Stdout, c.Name, "is not blocked by name")
	}
}

func (a *App) showNotes(c admin.RuleChange) {
	for _, note := range c.Notes {
		fmt.Fprintln(a.Stdout, note)
	}
}

func ruleText(rule edits.Rule) string {
	return fmt.Sprintf("%sed %s%s", rule.Action, rule.Name, limitsText(rule))
}

// limitsText is empty for a lasting rule about one key in all views.
func limitsText(rule edits.Rule) string {
	var limits []string
	if rule.Subdomains {
		limits = append(limits, "with the names below it")
	}
	if rule.View != "" {
		limits = append(limits, "in view "+rule.View)
	}
	if !rule.Until.IsZero() {
		limits = append(limits, "until "+localTime(rule.Until))
	}
	if limits == nil {
		return ""
	}
	return " (" + strings.Join(limits, ", ") + ")"
}
