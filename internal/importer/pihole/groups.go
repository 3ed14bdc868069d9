package pihole

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/importer/draft"
)

// membership is the clients that are in one set of groups.
type membership struct {
	name    string
	groups  []int64
	clients []netip.Prefix
}

// lists adds the default group's lists and rules, and a view for each other set of groups that clients are in.
func (im *importer) lists(at draft.Setting, g gravity) {
	memberships, everyone := im.memberships(at, g.clients)
	for _, m := range memberships {
		if slices.Equal(m.groups, []int64{0}) {
			continue
		}
		var own []netip.Prefix
		for _, prefix := range m.clients {
			own = append(own, draft.WithoutLonger(prefix, everyone)...)
		}
		names := im.draft.Names.Clone()
		im.addEntries(at, names, g.forGroups(m.groups))
		im.draft.LeaveOut(at, im.draft.AddView(cmp.Or(m.name, "no group"), own, names))
	}
	im.addEntries(at, im.draft.Names, g.forGroups([]int64{0}))
}

// gravity reads the database beside pihole.toml, or else the one that it names.
func (im *importer) gravity() (at draft.Setting, g gravity) {
	key := im.root.Get("files.gravity")
	path := key.Text("/etc/pihole/gravity.db")
	if beside := filepath.Join(im.draft.Folder(), filepath.Base(path)); exists(beside) {
		path = beside
	}
	path, err := im.draft.LocateFile(key.At, path)
	if err == nil {
		g, err = readGravity(path)
	}
	if err != nil {
		key.LeaveOut(fmt.Errorf("%w. That database has Pi-hole's lists and rules, so none of them is imported", err))
		return at, gravity{}
	}
	return draft.Setting{File: path}, g
}

// memberships needs each client's rows to be together.
func (im *importer) memberships(at draft.Setting, rows []row) (all []*membership, everyone []netip.Prefix) {
	byName := map[string]*membership{}
	for len(rows) > 0 {
		client := rows[0].text
		var groups []int64
		var names []string
		for ; len(rows) > 0 && rows[0].text == client; rows = rows[1:] {
			if rows[0].group >= 0 {
				groups = append(groups, rows[0].group)
				names = append(names, rows[0].groupName)
			}
		}
		prefix, err := draft.ParsePrefix(client)
		if err != nil {
			im.draft.LeaveOut(at,
				fmt.Errorf("the client %.60q is not an address, so it gets the default group's lists", client))
			continue
		}
		name := strings.Join(names, "+")
		if byName[name] == nil {
			byName[name] = &membership{name: name, groups: groups}
			all = append(all, byName[name])
		}
		byName[name].clients = append(byName[name].clients, prefix)
		everyone = append(everyone, prefix)
	}
	return all, everyone
}

func (im *importer) addEntries(at draft.Setting, to *draft.Names, entries []row) {
	for _, entry := range entries {
		if err := im.addEntry(at, to, entry); err != nil {
			im.draft.LeaveOut(at, fmt.Errorf("%.80q: %w", entry.text, err))
		}
	}
}

func (im *importer) addEntry(at draft.Setting, to *draft.Names, entry row) error {
	switch entry.kind {
	case allowedName:
		return to.AddRule("@@|" + entry.text + "^")
	case deniedName:
		return to.AddRule("|" + entry.text + "^")
	case allowedPattern:
		return addPattern(to, "@@", entry.text)
	case deniedPattern:
		return addPattern(to, "", entry.text)
	}
	place, err := im.draft.LocateList(at, entry.text)
	switch {
	case err != nil:
	case entry.kind == allowList:
		to.AllowLists = append(to.AllowLists, place)
	default:
		to.Lists = append(to.Lists, place)
	}
	return err
}

// addPattern adds a regular expression. Pi-hole writes a domain and those below it as (\.|^)example\.com$.
func addPattern(to *draft.Names, prefix, text string) error {
	pattern, extension, _ := strings.Cut(text, ";")
	rule := prefix + "/" + pattern + "/"
	for _, start := range []string{`(\.|^)`, `(^|\.)`} {
		domain := strings.ReplaceAll(strings.TrimSuffix(strings.TrimPrefix(pattern, start), "$"), `\.`, ".")
		isName := strings.Trim(domain, "abcdefghijklmnopqrstuvwxyz0123456789.-_") == ""
		if isName && pattern == start+strings.ReplaceAll(domain, ".", `\.`)+"$" {
			rule = prefix + "||" + domain + "^"
		}
	}
	if extension == "" {
		return to.AddRule(rule)
	}
	types, isByType := strings.CutPrefix(extension, "querytype=")
	if !isByType || strings.Contains(types, ";") {
		return errors.New("of Pi-hole's extensions to regular expressions, only querytype is read")
	}
	list := strings.Split(strings.TrimPrefix(types, "!"), ",")
	if strings.HasPrefix(types, "!") {
		return to.AddRule(rule + "$dnstype=~" + strings.Join(list, "|~"))
	}
	return to.AddRule(rule + "$dnstype=" + strings.Join(list, "|"))
}
