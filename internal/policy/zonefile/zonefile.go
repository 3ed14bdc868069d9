// Package zonefile reads RFC 1035 zone files as BIND does, and those that DNS hosts export.
//
// A file is split into entries (entry.go), each a directive or a record (parser.go). miekg/dns reads the
// data of most types, one record at a time (rdata.go). Its parser of whole files is not used, because
// that takes any word that spells a type for one, reads past the end of some records, and stops at an error.
package zonefile

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/wire"
)

// DefaultTTL is for records that have none, when nothing before them gives one.
const DefaultTTL = 3600

const (
	// MaxFileSize bounds one file.
	MaxFileSize = 256 << 20
	maxRecords  = 10_000_000
	maxTTL      = 1<<31 - 1 // RFC 2181 §8
)

// Record is one record, and the comment after it.
type Record struct {
	RRset   wire.RRset
	Comment string
	// Line is where the record starts in its file.
	Line int
}

// Warning is an error about a record that does not end the reading.
type Warning string

func (w Warning) Error() string { return string(w) }

// Reader reads one zone.
type Reader struct {
	// Origin completes relative names. Without one, the file needs $ORIGIN, an SOA record or full names.
	Origin wire.Name
	// Track is told of each file before it is read. If it is nil, $INCLUDE is refused.
	Track func(path string)
	// Warn is told of each Warning. If it is nil, they are errors like any other.
	Warn func(*files.LineError)
	// Skip, if set, is told of each entry that cannot be read, and the reading goes on.
	Skip func(*files.LineError)
	// FirstOrigin is set to the name in the first $ORIGIN line.
	FirstOrigin wire.Name
}

// ReadFile gives add each record. An error from add ends the reading, and is given the record's place.
func (r *Reader) ReadFile(path string, add func(Record) error) error {
	if r.Track != nil {
		r.Track(path)
	}
	return r.newParser(path, add).readFile(path)
}

// ReadText is ReadFile for text that is already decoded.
func (r *Reader) ReadText(name, text string, add func(Record) error) error {
	return r.ReadLines(name, func() (line string, err error) {
		if text == "" {
			return "", io.EOF
		}
		line, text, _ = strings.Cut(text, "\n")
		return line, nil
	}, add)
}

// ReadLines is ReadFile for lines that next returns, until io.EOF.
func (r *Reader) ReadLines(name string, next func() (string, error), add func(Record) error) error {
	return r.newParser(name, add).read(&splitter{file: name, source: next})
}

// IsDataType reports whether a zone can hold records of type t, unlike the meta-types (RFC 6895 §3.1).
func IsDataType(t wire.Type) bool {
	isMeta := t >= wire.TypeNXNAME && t <= wire.TypeANY
	return t != 0 && t != wire.TypeOPT && !isMeta
}

// One reads a single record, whose names need no final dot.
func One(text string) (record Record, err error) {
	count := 0
	err = (&Reader{Origin: wire.Root}).ReadText("record", strings.TrimSpace(text), func(r Record) error {
		record = r
		count++
		if count > 1 {
			return errors.New("give one record")
		}
		return nil
	})
	if placed, ok := errors.AsType[*files.LineError](err); ok {
		return record, fmt.Errorf("%s at %.80q", placed.Problem, placed.Text)
	}
	if err == nil && count == 0 {
		err = errors.New(`give a record, such as "nas.lan A 192.168.1.5"`)
	}
	return record, err
}
