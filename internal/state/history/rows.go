package history

// The table of queries.

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"net/netip"
	"strings"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/rootward/rootward/internal/observe"
	"github.com/rootward/rootward/wire"
)

// The columns of the table, in order.
const (
	columnID = iota
	columnTime
	columnName
	columnClient
	columnSource
	columnRcode
	columnType
	columnTransport
	columnSecure
	columnWaited
	columnView
	columnReason
	columnErrorCode
	columnError
	columnAnswer
)

// MaxID is the highest number that JavaScript holds exactly.
const MaxID = 1 << 53

// nextID never lies in a block that has its index already.
func (db *database) nextID() (int64, error) {
	const sql = `SELECT max(
		coalesce((SELECT max(id) FROM queries), 0) + 1,
		coalesce((SELECT max(block) + 1 FROM blocks), 0) * ?)`
	id, err := db.number(sql, blockRows)
	if err == nil && id > MaxID {
		return 0, fmt.Errorf("%w: it holds the ID %d", errDamaged, id)
	}
	return id, err
}

// insert appends all the entries or none, and indexes each block that they fill.
func (db *database) insert(entries []observe.Entry) error {
	return db.transaction(func() error {
		first, err := db.nextID()
		if err != nil {
			return err
		}
		for i := range entries {
			id := first + int64(i)
			err := db.insertRow(id, &entries[i])
			if err == nil && blockOf(id+1) != blockOf(id) {
				err = db.closeBlock(blockOf(id))
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (db *database) insertRow(id int64, e *observe.Entry) error {
	row, err := db.statement("INSERT INTO queries VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")
	if err != nil {
		return err
	}
	var reason []byte
	if e.Reason != nil {
		reason, _ = json.Marshal(e.Reason) // only strings
	}
	err = cmp.Or( // parameters count from 1
		row.BindInt64(1+columnID, id),
		row.BindInt64(1+columnTime, e.Time.UnixMicro()),
		row.BindText(1+columnName, e.Name.String()),
		row.BindText(1+columnClient, e.Client.String()),
		row.BindText(1+columnSource, e.Source),
		row.BindText(1+columnRcode, e.Rcode),
		row.BindInt(1+columnType, int(e.Type)),
		row.BindInt(1+columnTransport, int(e.Protocol)),
		row.BindBool(1+columnSecure, e.Secure),
		row.BindInt64(1+columnWaited, int64(math.Round(e.WaitedMS*1000))),
		row.BindText(1+columnView, e.View),
		row.BindText(1+columnReason, string(reason)),
		row.BindInt(1+columnErrorCode, int(e.Error.Code)),
		row.BindText(1+columnError, e.Error.Text),
		row.BindText(1+columnAnswer, strings.Join(e.Answer, "\n")),
	)
	if err != nil {
		return err
	}
	return row.Exec()
}

// entry returns nil for a row that is gone, or that makes no sense: one bad row is no reason to give up the others.
func (db *database) entry(id int64) (e *observe.Entry, err error) {
	err = db.each(func(row *sqlite3.Stmt) { e = readEntry(row) }, "SELECT * FROM queries WHERE id = ?", id)
	return e, err
}

func readEntry(row *sqlite3.Stmt) *observe.Entry {
	name, err := wire.ParseName(row.ColumnText(columnName))
	protocol := wire.Protocol(row.ColumnInt(columnTransport))
	if err != nil || protocol >= wire.Protocols {
		return nil
	}
	at := time.UnixMicro(row.ColumnInt64(columnTime))
	if at.Year() < 0 || at.Year() > 9999 { // JSON cannot hold it
		return nil
	}
	client, _ := netip.ParseAddr(row.ColumnText(columnClient)) // it may have had none
	e := &observe.Entry{
		ID: row.ColumnInt64(columnID),
		Query: observe.Query{
			Time:     at,
			Question: wire.Question{Name: name, Type: wire.Type(row.ColumnInt(columnType))},
			Client:   client,
			Protocol: protocol,
			Rcode:    row.ColumnText(columnRcode),
			Source:   row.ColumnText(columnSource),
			Secure:   row.ColumnBool(columnSecure),
			WaitedMS: float64(row.ColumnInt64(columnWaited)) / 1000,
		},
		View:   row.ColumnText(columnView),
		Error:  wire.Error{Code: wire.ErrorCode(row.ColumnInt(columnErrorCode)), Text: row.ColumnText(columnError)},
		Answer: []string{},
	}
	if answer := row.ColumnText(columnAnswer); answer != "" {
		e.Answer = strings.Split(answer, "\n")
	}
	if reason := row.ColumnText(columnReason); reason != "" && json.Unmarshal([]byte(reason), &e.Reason) != nil {
		return nil
	}
	return e
}
