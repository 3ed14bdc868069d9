package pihole

// gravity.db has Pi-hole's lists and rules. Each belongs to groups, and applies to the clients of those.

import (
	"context"
	"errors"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/ncruces/go-sqlite3"
)

const (
	maxRows      = 1_000_000
	readPatience = time.Minute
)

// entryKind is the column type of the table domainlist, continued for the table adlist.
type entryKind int

const (
	allowedName entryKind = iota
	deniedName
	allowedPattern
	deniedPattern
	blockList
	allowList
)

// row is a list, a rule or a client, and one group that it is in. The group is 0 for Pi-hole's default one.
type row struct {
	text      string
	kind      entryKind
	group     int64
	groupName string
}

// gravity is what is switched on in the database. A client in no such group has a row with the group -1.
type gravity struct {
	entries []row
	clients []row
}

// readGravity opens the file as immutable, so that SQLite neither locks it nor makes files beside it.
func readGravity(path string) (g gravity, err error) {
	uri := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: "immutable=1"}
	conn, err := sqlite3.OpenFlags(uri.String(), sqlite3.OPEN_READONLY|sqlite3.OPEN_URI)
	if err != nil {
		return g, err
	}
	defer func() { err = errors.Join(err, conn.Close()) }()
	ctx, cancel := context.WithTimeout(context.Background(), readPatience)
	defer cancel()
	conn.SetInterrupt(ctx)

	g.entries, err = query(conn, `
		SELECT e.address, 4 + e.type, g.id, g.name, e.id FROM adlist e
		JOIN adlist_by_group m ON m.adlist_id = e.id JOIN "group" g ON g.id = m.group_id
		WHERE e.enabled AND g.enabled
		UNION ALL
		SELECT e.domain, e.type, g.id, g.name, e.id FROM domainlist e
		JOIN domainlist_by_group m ON m.domainlist_id = e.id JOIN "group" g ON g.id = m.group_id
		WHERE e.enabled AND g.enabled
		ORDER BY 2, 5`)
	if err != nil {
		return g, err
	}
	g.clients, err = query(conn, `
		SELECT c.ip, 0, ifnull(g.id, -1), ifnull(g.name, '') FROM client c
		LEFT JOIN client_by_group m ON m.client_id = c.id LEFT JOIN "group" g ON g.id = m.group_id AND g.enabled
		ORDER BY c.id, 3`)
	return g, err
}

func query(conn *sqlite3.Conn, sql string) (rows []row, err error) {
	s, _, err := conn.Prepare(sql)
	if err != nil {
		return nil, err
	}
	for len(rows) < maxRows && s.Step() {
		rows = append(rows, row{s.ColumnText(0), entryKind(s.ColumnInt(1)), s.ColumnInt64(2), s.ColumnText(3)})
	}
	if len(rows) == maxRows {
		err = errors.New("it has a million entries or more")
	}
	return rows, errors.Join(err, s.Close()) // Close returns what ended the steps
}

// forGroups returns the entries that are in any of these groups.
func (g gravity) forGroups(groups []int64) []row {
	return slices.DeleteFunc(slices.Clone(g.entries), func(r row) bool { return !slices.Contains(groups, r.group) })
}
