package history

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/ncruces/go-sqlite3"
)

const (
	schemaVersion = 1
	applicationID = 0x52574831 // "RWH1"
	pageSize      = 8 << 10
)

// schema holds times in microseconds since 1970.
const schema = `
CREATE TABLE queries (
	id         INTEGER PRIMARY KEY,
	time       INTEGER NOT NULL,
	name       TEXT NOT NULL,
	client     TEXT NOT NULL,
	source     TEXT NOT NULL,
	rcode      TEXT NOT NULL,
	type       INTEGER NOT NULL,
	transport  INTEGER NOT NULL,
	secure     INTEGER NOT NULL,
	waited_us  INTEGER NOT NULL,
	view       TEXT NOT NULL,
	reason     TEXT NOT NULL, -- JSON, or empty
	error_code INTEGER NOT NULL,
	error      TEXT NOT NULL,
	answer     TEXT NOT NULL  -- a record to a line
);
CREATE TABLE blocks (
	block   INTEGER PRIMARY KEY, -- id / 4096
	oldest  INTEGER NOT NULL,
	newest  INTEGER NOT NULL,
	clients BLOB NOT NULL,
	marks   BLOB NOT NULL,
	names   BLOB NOT NULL
);
CREATE TABLE totals (
	run           INTEGER PRIMARY KEY, -- block / 64
	oldest        INTEGER NOT NULL,
	newest        INTEGER NOT NULL,
	approximate   INTEGER NOT NULL,
	minutes       BLOB NOT NULL,
	clients       BLOB NOT NULL,
	blocked_names BLOB NOT NULL,
	names         BLOB NOT NULL
);`

var errDamaged = errors.New("damaged")

func isDamage(err error) bool {
	// Our statements are constants, so a plain error means that a table is not as it should be.
	for _, sign := range []error{errDamaged, sqlite3.CORRUPT, sqlite3.NOTADB, sqlite3.CONSTRAINT, sqlite3.ERROR} {
		if errors.Is(err, sign) {
			return true
		}
	}
	return false
}

// withoutPanic keeps a file from ending the daemon: the library panics where SQLite would run out of bounds or memory.
func withoutPanic(work func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", errDamaged, cause)
		}
	}()
	return work()
}

// database is the open file. It is not safe for concurrent use.
type database struct {
	conn       *sqlite3.Conn
	file       fs.FileInfo
	statements map[string]*sqlite3.Stmt
}

// openDatabase makes the file if there is none. With an error, the result may still need closing.
func openDatabase(f files, logBytes int64) (*database, error) {
	file, err := f.prepare()
	if err != nil {
		return nil, err
	}
	conn, err := sqlite3.OpenFlags(f.main, sqlite3.OPEN_READWRITE)
	if err != nil {
		return nil, err
	}
	db := &database{conn: conn, file: file, statements: map[string]*sqlite3.Stmt{}}
	// Sharing the file would take a mapped one beside it, and to touch that on a full disk kills the process.
	if err := conn.Exec("PRAGMA locking_mode = EXCLUSIVE"); err != nil {
		return db, err
	}
	version, err := db.version()
	if err != nil {
		return db, err
	}
	if err := db.setUp(logBytes); err != nil {
		return db, err
	}
	if version == 0 {
		err = db.create()
	}
	f.makePrivate()
	return db, err
}

// version returns zero for an empty file, and an error for one that we must not write to.
func (db *database) version() (int64, error) {
	application, applicationErr := db.number("PRAGMA application_id")
	version, versionErr := db.number("PRAGMA user_version")
	pages, pagesErr := db.number("PRAGMA page_count")
	if application == applicationID && version > schemaVersion {
		const format = `a later Rootward wrote it, in version %d; upgrade, or run "rootward history --clear"`
		return 0, fmt.Errorf(format, version)
	}
	if err := cmp.Or(applicationErr, versionErr, pagesErr); err != nil {
		return 0, err
	}
	if application != applicationID && pages > 1 {
		return 0, fmt.Errorf("%w: it is some other database", errDamaged)
	}
	return version, nil
}

// setUp has a commit reach the system at once, so that it outlasts a kill, but the disk only at a checkpoint.
func (db *database) setUp(logBytes int64) error {
	checkpointAt := logBytes / 2
	return db.conn.Exec(fmt.Sprintf(`
		PRAGMA page_size = %d;
		PRAGMA auto_vacuum = INCREMENTAL;
		PRAGMA journal_mode = WAL;
		PRAGMA synchronous = NORMAL;
		PRAGMA wal_autocheckpoint = %d;
		PRAGMA journal_size_limit = %d;
		PRAGMA secure_delete = ON;
		PRAGMA temp_store = MEMORY;
		PRAGMA cache_size = -1024; -- KiB`,
		pageSize, checkpointAt/pageSize, checkpointAt))
}

func (db *database) create() error {
	const format = "BEGIN; %s PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT"
	return db.conn.Exec(fmt.Sprintf(format, schema, applicationID, schemaVersion))
}

func (db *database) isAt(path string) bool {
	info, err := os.Stat(path)
	return err == nil && os.SameFile(info, db.file)
}

func (db *database) close() (err error) {
	defer func() { err = db.conn.Close() }() // even after a panic, to let go of the file
	for _, statement := range db.statements {
		_ = statement.Close() // only repeats the error of its last run
	}
	return nil
}

// transaction leaves rolling back to whoever closes the database, as every error leads to that.
func (db *database) transaction(work func() error) error {
	if err := db.run("BEGIN"); err != nil {
		return err
	}
	if err := work(); err != nil {
		return err
	}
	return db.run("COMMIT")
}

// statement compiles sql once, and binds numbers to its first parameters.
func (db *database) statement(sql string, numbers ...int64) (statement *sqlite3.Stmt, err error) {
	statement = db.statements[sql]
	if statement == nil {
		statement, _, err = db.conn.Prepare(sql)
		if err != nil {
			return nil, err
		}
		db.statements[sql] = statement
	}
	for i, n := range numbers {
		if err := statement.BindInt64(i+1, n); err != nil {
			return nil, err
		}
	}
	return statement, nil
}

// each calls read for every row that sql gives.
func (db *database) each(read func(row *sqlite3.Stmt), sql string, numbers ...int64) error {
	statement, err := db.statement(sql, numbers...)
	if err != nil {
		return err
	}
	for statement.Step() {
		read(statement)
	}
	return cmp.Or(statement.Err(), statement.Reset())
}

func (db *database) run(sql string, numbers ...int64) error {
	return db.each(func(*sqlite3.Stmt) {}, sql, numbers...)
}

// number returns the one value that sql gives. NULL, or no row, is zero.
func (db *database) number(sql string, numbers ...int64) (n int64, err error) {
	err = db.each(func(row *sqlite3.Stmt) { n = row.ColumnInt64(0) }, sql, numbers...)
	return n, err
}

// execAndUnbind runs a statement unless binding failed, and frees the large values that were bound.
func execAndUnbind(statement *sqlite3.Stmt, bindErr error) error {
	if bindErr != nil {
		return bindErr
	}
	return cmp.Or(statement.Exec(), statement.ClearBindings())
}
