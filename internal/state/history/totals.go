package history

// A week's summary would have to count the names of over a thousand blocks. So each run of 64 blocks is
// counted once, when it fills, and a summary reads the blocks' own indexes only at the ends of its range.

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/ncruces/go-sqlite3"
)

const runBlocks = 64

// totals is the tally of one run, as it is stored.
type totals struct {
	approximate bool
	// minutes has five varints for each: the minute, and its total, cached, blocked and failed queries.
	minutes []byte
	// These have a count, a space and a name on each line.
	clients, names, blockedNames []byte
}

func totalsOf(t *tally) totals {
	stored := totals{
		approximate:  t.approximate(),
		clients:      encodeRanking(&t.clients),
		names:        encodeRanking(&t.names),
		blockedNames: encodeRanking(&t.blockedNames),
	}
	for _, m := range slices.Sorted(maps.Keys(t.minutes)) {
		c := t.minutes[m]
		for _, n := range []int{int(m), c.Total, c.Cached, c.Blocked, c.Failed} {
			stored.minutes = binary.AppendUvarint(stored.minutes, uint64(n))
		}
	}
	return stored
}

func encodeRanking(r *ranking) (text []byte) {
	for name, count := range r.all {
		text = strconv.AppendInt(text, int64(count), 10)
		text = append(text, ' ')
		text = append(text, name...)
		text = append(text, '\n')
	}
	return text
}

func (stored *totals) addTo(t *tally) {
	t.partsMissed = t.partsMissed || stored.approximate
	decodeRanking(stored.clients, &t.clients)
	decodeRanking(stored.names, &t.names)
	decodeRanking(stored.blockedNames, &t.blockedNames)
	rest := bytes.NewReader(stored.minutes)
	next := func() int {
		n, _ := binary.ReadUvarint(rest)
		return int(n)
	}
	for rest.Len() > 0 {
		into := t.at(minute(next()))
		counts := Counts{Total: next(), Cached: next(), Blocked: next(), Failed: next()}
		if into != nil {
			into.add(counts)
		}
	}
}

func decodeRanking(text []byte, into *ranking) {
	for line := range bytes.Lines(text) {
		digits, name, _ := bytes.Cut(line[:len(line)-1], []byte{' '})
		count, _ := strconv.Atoi(string(digits))
		into.add(name, count)
	}
}

// storeTotals is called when a run's last block has been indexed. It leaves out a run that is partly erased.
func (db *database) storeTotals(run int64) error {
	const inRun = " FROM blocks WHERE block >= ?1 AND block < ?2"
	first, end := run*runBlocks, (run+1)*runBlocks
	blocks, err := db.number("SELECT count(*)"+inRun, first, end)
	if err != nil || blocks < runBlocks {
		return err
	}
	t := &tally{end: math.MaxUint32}
	c := cursor{before: end, parts: wholeIndex}
	for range runBlocks {
		if _, err := db.next(&c); err != nil {
			return err
		}
		c.index.addTo(t)
	}
	const sql = "REPLACE INTO totals SELECT ?3, min(oldest), max(newest), ?4, ?5, ?6, ?7, ?8" + inRun
	row, err := db.statement(sql, first, end, run)
	if err != nil {
		return err
	}
	stored := totalsOf(t)
	err = cmp.Or(
		row.BindBool(4, stored.approximate),
		row.BindBlob(5, stored.minutes),
		row.BindBlob(6, stored.clients),
		row.BindBlob(7, stored.blockedNames),
		row.BindBlob(8, stored.names),
	)
	return execAndUnbind(row, err)
}

// totalsWithin reads a run's totals into stored, if it has them and all its queries lie between two times.
func (db *database) totalsWithin(run int64, from, until time.Time, stored *totals) (found bool, err error) {
	const sql = `SELECT approximate, minutes, clients, blocked_names, names
		FROM totals WHERE run = ? AND oldest >= ? AND newest < ?`
	read := func(row *sqlite3.Stmt) {
		found = true
		stored.approximate = row.ColumnBool(0)
		stored.minutes = row.ColumnBlob(1, stored.minutes[:0])
		stored.clients = row.ColumnBlob(2, stored.clients[:0])
		stored.blockedNames = row.ColumnBlob(3, stored.blockedNames[:0])
		stored.names = row.ColumnBlob(4, stored.names[:0])
	}
	err = db.each(read, sql, run, from.UnixMicro(), until.UnixMicro())
	return found, err
}
