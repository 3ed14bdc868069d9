package history

// The table of indexes. Every block has one there, except the open block, to which rows are being added.

import (
	"cmp"
	"time"

	"github.com/ncruces/go-sqlite3"
)

func (db *database) openBlock() (int64, error) {
	id, err := db.nextID()
	return blockOf(id), err
}

// buildIndex reads a block's rows.
func (db *database) buildIndex(block int64) (*index, error) {
	const sql = "SELECT id, time, name, client, source, rcode FROM queries WHERE id >= ? AND id < ? ORDER BY id"
	b := indexBuilder{index: index{block: block}}
	add := func(row *sqlite3.Stmt) {
		at := time.UnixMicro(row.ColumnInt64(columnTime))
		category := categoryOf(row.ColumnText(columnSource), row.ColumnText(columnRcode))
		b.add(row.ColumnInt64(columnID), at, row.ColumnRawText(columnName), row.ColumnRawText(columnClient), category)
	}
	err := db.each(add, sql, block*blockRows, (block+1)*blockRows)
	return &b.index, err
}

// storeIndex makes a block's index agree with its rows.
func (db *database) storeIndex(block int64) error {
	x, err := db.buildIndex(block)
	if err != nil {
		return err
	}
	if x.rows() == 0 {
		return db.run("DELETE FROM blocks WHERE block = ?", block)
	}
	const sql = "REPLACE INTO blocks VALUES (?, ?, ?, ?, ?, ?)"
	row, err := db.statement(sql, block, x.oldest.UnixMicro(), x.newest.UnixMicro())
	if err != nil {
		return err
	}
	return execAndUnbind(row, cmp.Or(row.BindBlob(4, x.clients), row.BindBlob(5, x.marks), row.BindBlob(6, x.names)))
}

// closeBlock is called when a block has got its last row.
func (db *database) closeBlock(block int64) error {
	err := db.storeIndex(block)
	if err == nil && (block+1)%runBlocks == 0 {
		err = db.storeTotals(block / runBlocks)
	}
	return err
}

// parts selects as much of an index as a reader needs. The names are most of it.
type parts string

const (
	indexBefore = " FROM blocks WHERE block < ? AND newest >= ? ORDER BY block DESC LIMIT 1"

	onlyClients  parts = "SELECT block, clients, NULL, NULL" + indexBefore
	withoutNames parts = "SELECT block, clients, marks, NULL" + indexBefore
	wholeIndex   parts = "SELECT block, clients, marks, names" + indexBefore
)

// cursor goes through the indexes from the newest back.
type cursor struct {
	before int64 // the block that it has reached
	since  time.Time
	parts  parts
	index  index
}

func newCursor(p parts, since time.Time) cursor {
	return cursor{before: blockOf(MaxID) + 1, since: since, parts: p}
}

// next moves c to the next index that has rows from c.since on, and reports whether there is one.
func (db *database) next(c *cursor) (found bool, err error) {
	open, err := db.openBlock()
	if err != nil {
		return false, err
	}
	if c.before > open {
		x, err := db.buildIndex(open)
		if err != nil {
			return false, err
		}
		c.index = *x
		c.before = open
		return true, nil
	}
	x := &c.index
	read := func(row *sqlite3.Stmt) {
		x.block = row.ColumnInt64(0)
		x.clients = row.ColumnBlob(1, x.clients[:0])
		x.marks = row.ColumnBlob(2, x.marks[:0])
		x.names = row.ColumnBlob(3, x.names[:0])
		found = x.block < c.before // always, unless the file is damaged
		c.before = x.block
	}
	err = db.each(read, string(c.parts), c.before, c.since.UnixMicro())
	return found, err
}

// oldest returns the time of the first query, if there is one.
func (db *database) oldest() (at time.Time, found bool, err error) {
	read := func(row *sqlite3.Stmt) {
		at = time.UnixMicro(row.ColumnInt64(0))
		found = true
	}
	err = db.each(read, "SELECT time FROM queries ORDER BY id LIMIT 1")
	return at, found, err
}
