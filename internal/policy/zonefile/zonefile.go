// Package zonefile reads RFC 1035 zone files with miekg/dns, adding decoding,
// international names, limits, and a place for every error.
package zonefile

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/miekg/dns"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/wire"
)

// DefaultTTL is for records that have none, in a file without $TTL.
const DefaultTTL = 3600

const (
	// MaxFileSize bounds one file.
	MaxFileSize = 256 << 20
	maxRecords  = 10_000_000
	maxIncludes = 1000
	maxTTL      = 1<<31 - 1 // RFC 2181 §8
)

// Record is one record, and the comment after it.
type Record struct {
	RRset   wire.RRset
	Comment string
}

// Reader reads one zone.
type Reader struct {
	// Origin completes relative names. Without one, the file needs $ORIGIN or full names.
	Origin wire.Name
	// Track is told of each file before it is read. If it is nil, $INCLUDE is refused.
	Track func(path string)
	// FirstOrigin is set to the name in the first $ORIGIN line.
	FirstOrigin wire.Name

	current  *source // the file read last
	includes int
	ttl      string // of the last $TTL line
}

// ReadFile gives add each record. An error from add ends the reading, and is given the record's place.
func (r *Reader) ReadFile(path string, add func(Record) error) error {
	src, err := r.open(path)
	if err != nil {
		return err
	}
	return r.parse(src, add)
}

// ReadText is ReadFile for text that is already decoded.
func (r *Reader) ReadText(name, text string, add func(Record) error) error {
	lines := strings.Split(text, "\n")
	return r.ReadLines(name, func() (string, error) {
		if len(lines) == 0 {
			return "", io.EOF
		}
		defer func() { lines = lines[1:] }()
		return lines[0], nil
	}, add)
}

// ReadLines is ReadFile for lines that next returns, until io.EOF.
func (r *Reader) ReadLines(name string, next func() (string, error), add func(Record) error) error {
	return r.parse(&source{reader: r, name: name, next: next}, add)
}

func (r *Reader) open(path string) (*source, error) {
	if r.Track != nil {
		r.Track(path)
	}
	text, err := files.ReadText(path, MaxFileSize)
	rest := string(text)
	return &source{reader: r, name: path, next: func() (line string, err error) {
		if rest == "" {
			return "", io.EOF
		}
		line, rest, _ = strings.Cut(rest, "\n")
		return line, nil
	}}, err
}

// includeFS is how miekg/dns opens $INCLUDE files.
type includeFS struct{ reader *Reader }

// Open gets a full path with slashes, less any leading one.
func (in includeFS) Open(name string) (fs.File, error) {
	in.reader.includes++
	if in.reader.includes > maxIncludes {
		return nil, fmt.Errorf("more than %d files are included", maxIncludes)
	}
	name = filepath.FromSlash(name)
	if !filepath.IsAbs(name) {
		name = string(filepath.Separator) + name
	}
	return in.reader.open(name)
}

func (r *Reader) parse(src *source, add func(Record) error) error {
	full, _ := filepath.Abs(src.name)
	parser := dns.NewZoneParser(src, r.Origin.String(), filepath.ToSlash(full))
	parser.SetDefaultTTL(DefaultTTL)
	parser.SetIncludeAllowed(r.Track != nil)
	parser.SetIncludeFS(includeFS{r})
	r.current = src
	for range maxRecords + 1 {
		rr, ok := parser.Next()
		if !ok {
			return r.current.place(parser.Err())
		}
		set, err := convert(rr)
		if err == nil {
			err = add(Record{set, parser.Comment()})
		}
		if err != nil {
			return r.current.errorAt(strings.TrimSpace(r.current.line), err.Error())
		}
	}
	return fmt.Errorf("%s: more than %d records", src.name, maxRecords)
}

func convert(rr dns.RR) (wire.RRset, error) {
	set, err := wire.FromRR(rr)
	switch t := rr.Header().Rrtype; {
	case err != nil:
	case rr.Header().Class != dns.ClassINET:
		err = errors.New("only class IN is served")
	case !IsDataType(wire.Type(t)):
		err = fmt.Errorf("%s is not a type of data", set.Type)
	case len(set.Data.First()) == 0 && dns.TypeToString[t] != "" && t != dns.TypeNULL && t != dns.TypeAPL:
		err = fmt.Errorf("the %s record of %s has no data", set.Type, set.Name)
	case set.TTL > maxTTL:
		err = errors.New("the TTL is above 2147483647")
	}
	return set, err
}

// IsDataType reports whether a zone can hold records of type t, unlike the meta-types (RFC 6895 §3.1).
func IsDataType(t wire.Type) bool {
	isMeta := t >= wire.TypeNXNAME && t <= wire.TypeANY
	return t != 0 && t != wire.TypeOPT && !isMeta
}

// place turns the text of a miekg/dns error back into its parts, which it does not export.
func (s *source) place(err error) error {
	if err == nil {
		return nil
	}
	layout := regexp.MustCompile(`(?s)dns: (.*): ("(?:[^"\\]|\\.)*") at line: (\d+):\d+$`)
	parts := layout.FindStringSubmatch(err.Error())
	if parts == nil {
		return err
	}
	problem := parts[1]
	token, _ := strconv.Unquote(parts[2])
	token = strings.TrimSpace(token)
	if token == "" {
		token = strings.TrimSpace(s.line)
	}
	if s.reader.Origin == "" && s.reader.FirstOrigin == "" && problem == "bad owner name" {
		problem += " (a relative name needs an origin)"
	}
	return s.errorAt(token, problem)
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
