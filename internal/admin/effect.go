package admin

// Telling the user when a rule will not do what it seems to.

import (
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/rootward/rootward/internal/server"
	"github.com/rootward/rootward/internal/state/edits"
	"github.com/rootward/rootward/wire"
)

func (c *RuleChange) note(format string, args ...any) {
	c.Notes = append(c.Notes, fmt.Sprintf(format, args...))
}

// explainEffect notes what keeps the new rule from working, for each of its keys and views.
func (s *Server) explainEffect(c *RuleChange) {
	rule := c.Rule
	base := edits.BaseName(rule.Name)
	reachesBelow := rule.Subdomains || base != rule.Name
	if reachesBelow && suffixOf(base).PublicSuffix {
		c.note("%s is a public suffix, so the rule covers every site below it.", base)
	}
	if rule.Action != edits.Block {
		return
	}
	views := s.viewsOf(rule)
	c.NoEffect = true
	for _, key := range rule.Keys() {
		hindered := c.noteObstacles(key, views)
		c.NoEffect = c.NoEffect && hindered == len(views)
	}
	if until := s.daemon.Edits().Temporary().PausedUntil; !until.IsZero() {
		c.NoEffect = true
		c.note("Blocking is paused until %s.", withZone(until))
	}
}

// noteObstacles makes one note for each reason why a key is not blocked, and counts the views that have one.
func (c *RuleChange) noteObstacles(key wire.Name, views []server.View) (hindered int) {
	var obstacles []string
	viewsWith := map[string][]string{}
	for i := range views {
		obstacle := obstacleToBlock(key, &views[i])
		if obstacle == "" {
			continue
		}
		if viewsWith[obstacle] == nil {
			obstacles = append(obstacles, obstacle)
		}
		viewsWith[obstacle] = append(viewsWith[obstacle], views[i].Name)
		hindered++
	}
	for _, obstacle := range obstacles {
		if names := viewsWith[obstacle]; len(names) < len(views) {
			c.note("In view %s: %s %s.", strings.Join(names, ", "), key, obstacle)
		} else {
			c.note("%s %s.", key, obstacle)
		}
	}
	return hindered
}

// obstacleToBlock says why a key still resolves in a view, or nothing if it does not.
func obstacleToBlock(key wire.Name, view *server.View) string {
	own := view.Local.Answer(wire.Question{Name: key, Type: wire.TypeA}, netip.IPv6Loopback())
	if own != nil && own.Message != nil && own.Message.Flags.Has(wire.AA) {
		return "is answered from local data, which comes before any block"
	}
	if v := view.Filter.Listed(key); v.Allowed() {
		return "has an exception in " + v.List + ", which wins over the block"
	}
	return ""
}

func describeRule(rule edits.Rule) string {
	text := fmt.Sprint(rule.Action, " ", rule.Name)
	if rule.Subdomains {
		text += " and the names below it"
	}
	if rule.View != "" {
		text += " in view " + rule.View
	}
	if !rule.Until.IsZero() {
		text += " until " + withZone(rule.Until)
	}
	return text
}

// withZone names the time zone, since the reader may be in another.
func withZone(t time.Time) string { return t.Local().Format(time.DateTime + " MST") }
