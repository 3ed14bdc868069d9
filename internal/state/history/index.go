package history

// A search is for any part of a name, together with any client and outcome. No B-tree finds that, and to read five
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
// 4 for the outcome, and 28 for the minute. A row that is gone has zero.
type mark uint64

func newMark(name, client int, o outcome, m minute) mark {
	return mark(name) | mark(client)<<16 | mark(o)<<32 | mark(m)<<36
}

func (m mark) name() int        { return int(m % blockRows) }
func (m mark) client() int      { return int((m >> 16) % blockRows) }
func (m mark) outcome() outcome { return outcome(m >> 32 & 0xF) }
func (m mark) minute() minute   { return minute(m >> 36) }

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

func (b *indexBuilder) add(id int64, at time.Time, name, client []byte, o outcome) {
	x := &b.index
	if len(x.marks) == 0 || at.Before(x.oldest) {
		x.oldest = at
	}
	x.newest = later(x.newest, at)
	for x.rows() < int(id%blockRows) {
		x.marks = binary.LittleEndian.AppendUint64(x.marks, 0)
	}
	m := newMark(b.names.lineOf(name), b.clients.lineOf(client), o, minuteOf(at))
	x.marks = binary.LittleEndian.AppendUint64(x.marks, uint64(m))
	x.names = b.names.text
	x.clients = b.clients.text
}

// lineSet is a text in which each line is different.
type lineSet struct {
	text    []byte
	numbers map[string]int
}

// lineOf adds the line if it is new.
func (s *lineSet) lineOf(line []byte) int {
	if number, known := s.numbers[string(line)]; known {
		return number
	}
	if s.numbers == nil {
		s.numbers = map[string]int{}
	}
	number := len(s.numbers)
	s.numbers[string(line)] = number
	s.text = append(append(s.text, line...), '\n')
	return number
}

// lines yields the lines of a text with their numbers, and at most as many as a block has rows.
func lines(text []byte) func(yield func(int, []byte) bool) {
	return func(yield func(int, []byte) bool) {
		for number := range blockRows {
			end := bytes.IndexByte(text, '\n')
			if end < 0 || !yield(number, text[:end]) {
				return
			}
			text = text[end+1:]
		}
	}
}

// matches returns the IDs of the rows that f wants, the highest first. It knows times only to the minute.
func (x *index) matches(f *Filter) (ids []int64) {
	var interests [blockRows]interest
	var greatest interest
	for line, text := range lines(x.clients) {
		client, _ := netip.ParseAddr(string(text))
		interests[line] = f.interestIn(client)
		greatest = max(greatest, interests[line])
	}
	var nameMatches [blockRows]bool
	anyName := greatest != noNames && x.findNames(f.Text, &nameMatches)
	if !anyName && greatest != allNames {
		return nil
	}
	since := minuteOf(f.Since)
	for row := x.rows() - 1; row >= 0; row-- {
		m, id := x.mark(row), x.block*blockRows+int64(row)
		if !f.wantsOutcome(m.outcome()) || !f.wantsID(id) || m.minute() < since {
			continue
		}
		interest := interests[m.client()]
		byName := interest == matchingNames && nameMatches[m.name()]
		if byName || interest == allNames {
			ids = append(ids, id)
		}
	}
	return ids
}

// findNames marks the lines that hold a text, and reports whether there are any.
func (x *index) findNames(text string, found *[blockRows]bool) (some bool) {
	part := []byte(text)
	if len(part) == 0 || bytes.IndexByte(part, '\n') >= 0 {
		return false
	}
	line := 0
	for rest := x.names; ; {
		at := bytes.Index(rest, part)
		if at < 0 {
			return some
		}
		line += bytes.Count(rest[:at], []byte{'\n'})
		found[line%blockRows] = true
		some = true
		rest = rest[at+len(part):]
	}
}

// addTo counts the rows from a minute on.
func (x *index) addTo(t *tally, since minute) {
	var names, blockedNames, clients [blockRows]uint16
	var step *Counts
	var stepMinute minute // saves looking for the step of each row
	for row := range x.rows() {
		m := x.mark(row)
		if m.outcome() == absent || m.minute() < since {
			continue
		}
		if m.minute() != stepMinute {
			stepMinute = m.minute()
			step = t.stepAt(stepMinute)
		}
		if step == nil {
			continue
		}
		step.count(m.outcome())
		clients[m.client()]++
		if m.outcome() == blocked {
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
