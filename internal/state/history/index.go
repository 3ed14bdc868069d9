package history

// A search is for any part of a name, together with any client and category. No B-tree finds that, and to read five
// million rows takes seconds. So each block of rows gets an index when it fills: its names and its clients, each once,
// and eight bytes for each row that point into those. Searches and summaries read the indexes, which are a sixth of the
// file, and then only the rows that match. An index is written once, and is erased with its rows.

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"time"
)

const (
	blockRows = 4096
	markLen   = 8
)

func blockOf(id int64) int64 { return id / blockRows }

// mark stands for one row. From the lowest bits up, it has 16 each for the lines of the name and of the client,
// 4 for the category, and 28 for the minute. A row that is gone has zero.
type mark uint64

func newMark(name, client int, kind category, m minute) mark {
	return mark(name) | mark(client)<<16 | mark(kind)<<32 | mark(m)<<36
}

func (m mark) name() int          { return int(m % blockRows) }
func (m mark) client() int        { return int((m >> 16) % blockRows) }
func (m mark) category() category { return category(m >> 32 & 0xF) }
func (m mark) minute() minute     { return minute(m >> 36) }

// index describes the rows of one block.
type index struct {
	block          int64
	oldest, newest time.Time
	names, clients []byte // one to a line. Zone-file syntax escapes a line end within a name
	marks          []byte // in order of ID
}

func (x *index) rows() int { return min(len(x.marks)/markLen, blockRows) }

func (x *index) mark(row int) mark { return mark(binary.LittleEndian.Uint64(x.marks[row*markLen:])) }

// indexBuilder is given a block's rows in order of ID.
type indexBuilder struct {
	index          index
	names, clients lineSet
}

func (b *indexBuilder) add(id int64, at time.Time, name, client []byte, kind category) {
	x := &b.index
	if len(x.marks) == 0 || at.Before(x.oldest) {
		x.oldest = at
	}
	x.newest = later(x.newest, at)
	for x.rows() < int(id%blockRows) {
		x.marks = binary.LittleEndian.AppendUint64(x.marks, 0)
	}
	m := newMark(b.names.lineOf(name), b.clients.lineOf(client), kind, minuteOf(at))
	x.marks = binary.LittleEndian.AppendUint64(x.marks, uint64(m))
	x.names = b.names.text
	x.clients = b.clients.text
}

// matches returns the IDs of the rows that f wants, the highest first. It knows times only to the minute.
func (x *index) matches(f *Filter) (ids []int64) {
	text := []byte(f.Text)
	var interests [blockRows]interest
	switch greatest := x.noteInterests(f, &interests); {
	case greatest == noNames:
		return nil
	case greatest == matchingNames && !bytes.Contains(x.names, text):
		return nil
	}
	names := lineFinder{text: x.names}
	since := minuteOf(f.Since)
	for row := x.rows() - 1; row >= 0; row-- {
		m, id := x.mark(row), x.block*blockRows+int64(row)
		interest := interests[m.client()]
		if interest == noNames || !f.wantsCategory(m.category()) || !f.wantsID(id) || m.minute() < since {
			continue
		}
		if interest == allNames || bytes.Contains(names.line(m.name()), text) {
			ids = append(ids, id)
		}
	}
	return ids
}

// noteInterests sets f's interest in each client, by its line.
func (x *index) noteInterests(f *Filter, interests *[blockRows]interest) (greatest interest) {
	for line, text := range lines(x.clients) {
		client, _ := netip.ParseAddr(string(text))
		interests[line] = f.interestIn(client)
		greatest = max(greatest, interests[line])
	}
	return greatest
}

func (x *index) addTo(t *tally) {
	var names, blockedNames, clients [blockRows]uint16
	var current minute // saves a look-up for most rows
	var counts *Counts
	for row := range x.rows() {
		m := x.mark(row)
		if m.category() == absent {
			continue
		}
		if counts == nil || m.minute() != current {
			current = m.minute()
			counts = t.at(current)
		}
		if counts == nil {
			continue
		}
		counts.count(m.category())
		clients[m.client()]++
		if m.category() == blocked {
			blockedNames[m.name()]++
		} else {
			names[m.name()]++
		}
	}
	for line, name := range lines(x.names) {
		t.names.add(name, int(names[line]))
		t.blockedNames.add(name, int(blockedNames[line]))
	}
	for line, client := range lines(x.clients) {
		t.clients.add(client, int(clients[line]))
	}
}
