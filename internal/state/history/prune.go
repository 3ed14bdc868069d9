package history

// Erasing the oldest queries, to stay within Keep and Size. It goes in steps of at most a block,
// and only some at a time, so that a large backlog does not hold up saving.

import (
	"cmp"
	"time"

	"github.com/ncruces/go-sqlite3"
)

const (
	stepsPerTick  = 16
	stepsPerBatch = 4

	mebibyte = 1 << 20
	// leastFile is what the file may take however full the disk is.
	leastFile = 768 << 10
	// idleBytes is how much free space the file may hold before it gives that back.
	idleBytes = 4 * mebibyte
)

// budget divides Size.
type budget struct{ log, file int64 }

func budgetFor(size int64) budget {
	log := min(size/4, 8*mebibyte)
	return budget{log: log, file: size - log}
}

// rows is the part of the file that may be in use before a batch is added.
func (b budget) rows() int64 { return b.file - min(b.file/3, mebibyte) }

// stepRows is how many rows to erase at once: about a sixth of a small file.
func (b budget) stepRows() int64 { return min(b.file/1024, blockRows) }

// prune is called once a tick.
func (s *Store) prune(db *database) error {
	if err := s.fit(db, stepsPerTick); err != nil {
		return err
	}
	if sizeOf(s.files.main)+sizeOf(s.files.log) > s.settings.Load().Size {
		if err := db.emptyLog(); err != nil {
			return err
		}
	}
	return s.sweep(db)
}

// sweep erases what has expired, if it is time to.
func (s *Store) sweep(db *database) error {
	now := s.now()
	if now.Before(s.nextSweep) {
		return nil
	}
	s.files.expireDamaged(s.cutoff())
	finished, err := db.expire(s.cutoff())
	if finished {
		s.nextSweep = now.Add(min(s.settings.Load().Keep/10, 10*time.Minute))
	}
	return err
}

// budget keeps a file from growing into the last of the disk. On a full one even erasing fails, for that needs the log.
func (s *Store) budget(file int64) budget {
	b := budgetFor(s.settings.Load().Size)
	free, err := freeBytes(s.dir.Path())
	if err != nil {
		return b
	}
	reserve := 4 * b.log
	s.diskLow.Store(free <= reserve+mebibyte && file < b.rows())
	b.file = min(b.file, max(file+max(free-reserve, 0), leastFile))
	return b
}

// fit erases the oldest queries while there are too many, and shrinks the file.
func (s *Store) fit(db *database, steps int) error {
	file, used, err := db.space()
	if err != nil {
		return err
	}
	b := s.budget(file)
	for range steps {
		switch {
		case used > b.rows():
			err = db.eraseOldest(b.stepRows())
		case file > b.file || file-used > idleBytes:
			err = db.run("PRAGMA incremental_vacuum(128)")
		default:
			return nil
		}
		if err != nil {
			return err
		}
		file, used, err = db.space()
		if err != nil {
			return err
		}
	}
	return nil
}

// space returns the bytes of the file, and those of them that are in use.
func (db *database) space() (file, used int64, err error) {
	pages, pagesErr := db.number("PRAGMA page_count")
	free, freeErr := db.number("PRAGMA freelist_count")
	return pages * pageSize, (pages - free) * pageSize, cmp.Or(pagesErr, freeErr)
}

func (db *database) eraseOldest(rows int64) error {
	first, err := db.number("SELECT min(id) FROM queries")
	if err != nil {
		return err
	}
	return db.erase(blockOf(first), "DELETE FROM queries WHERE id >= ? AND id < min(?, ?)", first+rows)
}

// expire looks at every block, since a clock that was wrong may have put old times among new ones.
func (db *database) expire(cutoff time.Time) (finished bool, err error) {
	open, err := db.openBlock()
	if err != nil {
		return false, err
	}
	blocks := []int64{open}
	add := func(row *sqlite3.Stmt) { blocks = append(blocks, row.ColumnInt64(0)) }
	err = db.each(add, "SELECT block FROM blocks WHERE oldest < ? LIMIT ?", cutoff.UnixMicro(), stepsPerTick)
	if err != nil {
		return false, err
	}
	changesBefore := db.conn.TotalChanges()
	for _, block := range blocks {
		err := db.erase(block, "DELETE FROM queries WHERE id >= ? AND id < ? AND time < ?", cutoff.UnixMicro())
		if err != nil {
			return false, err
		}
	}
	if db.conn.TotalChanges() != changesBefore {
		err = db.emptyLog() // it still has the pages as they were
	}
	return len(blocks) <= stepsPerTick, err
}

// emptyLog brings the file up to date, which is also when it shrinks.
func (db *database) emptyLog() error { return db.run("PRAGMA wal_checkpoint(TRUNCATE)") }

// erase runs a DELETE whose parameters are the start of a block, its end, and bound.
func (db *database) erase(block int64, sql string, bound int64) error {
	return db.transaction(func() error {
		open, err := db.openBlock()
		if err != nil {
			return err
		}
		err = db.run(sql, block*blockRows, (block+1)*blockRows, bound)
		if err != nil || block >= open {
			return err
		}
		if err := db.run("DELETE FROM totals WHERE run = ?", block/runBlocks); err != nil {
			return err
		}
		return db.storeIndex(block)
	})
}
