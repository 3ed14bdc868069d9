package zonefile

// The state that runs from one entry to the next, and the directives that change it.

import (
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rootward/rootward/internal/files"
	"github.com/rootward/rootward/wire"
)

const (
	maxIncludes     = 1000
	maxIncludeDepth = 10
)

// scope is what an included file can change only for itself.
type scope struct {
	// origin is in wire form, in the letter case that it was written in. It is empty while there is none.
	origin string
	owner  wire.Name // of the last record
	depth  int       // of includes
	// expanded is true within $GENERATE, and in a file that has been read before.
	expanded bool
}

type parser struct {
	reader  *Reader
	add     func(Record) error
	topFile string
	scope   scope
	ttls    ttls
	// dotlessApex is the zone's name, if its SOA record has shown that the file leaves out final dots.
	dotlessApex wire.Name

	records   int // read or skipped
	includes  int
	expansion expansion
}

func (r *Reader) newParser(file string, add func(Record) error) *parser {
	return &parser{reader: r, add: add, topFile: file, scope: scope{origin: string(r.Origin)}}
}

func (p *parser) readFile(path string) error {
	p.scope.expanded = p.expansion.visit(path)
	return files.OpenText(path, func(r io.Reader) error {
		next, stop := iter.Pull2(files.Lines(r, MaxFileSize))
		defer stop()
		return p.read(&splitter{file: path, source: func() (string, error) {
			text, err, more := next()
			if !more {
				return "", io.EOF
			}
			if err == nil && p.scope.expanded {
				err = p.expansion.addLine(text)
			}
			return string(text), err
		}})
	})
}

func (p *parser) read(s *splitter) error {
	for p.records <= maxRecords {
		err := s.next()
		_, isFault := errors.AsType[*fault](err)
		switch {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil && !isFault:
			return err
		case isFault && !s.current.lacksOwner() && !s.current.startsWithHash():
			p.scope.owner = "" // the lines that follow are never the previous owner's
		case err == nil && len(s.current.words) > 0:
			err = p.take(s)
		}
		if err := p.judge(s, err); err != nil {
			return err
		}
	}
	return fmt.Errorf("there are more than %d records", maxRecords)
}

// judge gives an error in the current entry its place, and returns it unless the reading can go on.
func (p *parser) judge(s *splitter, err error) error {
	if err == nil || s.current.startsWithHash() { // not a record, so a comment
		return nil
	}
	placed, isPlaced := errors.AsType[*files.LineError](err)
	if !isPlaced {
		placed = s.current.place(s.file, err)
	}
	_, refused := errors.AsType[*refusal](err)
	switch {
	case isWarning(err) && p.reader.Warn != nil:
		p.reader.Warn(placed)
	case !refused && p.reader.Skip != nil:
		p.reader.Skip(placed)
	default:
		return placed
	}
	return nil
}

func isWarning(err error) bool {
	_, ok := errors.AsType[Warning](err)
	return ok
}

func (p *parser) take(s *splitter) error {
	e := &s.current
	if !strings.HasPrefix(e.words[0], "$") {
		return p.takeRecord(e)
	}
	directive, args := strings.ToUpper(e.words[0]), e.words[1:]
	switch directive {
	case "$ORIGIN":
		return p.setOrigin(args)
	case "$TTL":
		return p.ttls.setDefault(args)
	case "$INCLUDE":
		return p.include(s.file, args)
	case "$GENERATE":
		return p.generate(s, args)
	case "$DATE": // in BIND's dumps
		return nil
	}
	return &fault{e.words[0], "not one of $ORIGIN, $TTL, $INCLUDE and $GENERATE"}
}

func (p *parser) setOrigin(args []string) error {
	origin, err := p.readOrigin(args)
	p.scope.origin = origin // none after a bad line that is skipped, so that no relative name is misread
	if p.reader.FirstOrigin == "" {
		p.reader.FirstOrigin = folded(origin)
	}
	return err
}

func (p *parser) readOrigin(args []string) (string, error) {
	if len(args) != 1 {
		return "", errors.New("$ORIGIN takes one name")
	}
	if full, ok := p.asZoneName(args[0]); ok && p.records == 0 {
		return string(full), nil
	}
	origin, err := p.name(args[0])
	if err != nil {
		return "", &fault{args[0], "bad origin name"}
	}
	return origin, nil
}

func (p *parser) include(from string, args []string) error {
	p.includes++
	switch {
	case p.reader.Track == nil:
		return errors.New("$INCLUDE is not allowed here")
	case len(args) == 0 || len(args) > 2:
		return errors.New("$INCLUDE takes a file, and an origin if it has its own")
	case p.scope.depth >= maxIncludeDepth:
		return errors.New("too deeply nested $INCLUDE")
	case p.includes > maxIncludes:
		return fmt.Errorf("more than %d files are included", maxIncludes)
	}
	outer := p.scope
	defer func() { p.scope = outer }()
	p.scope.depth++
	if len(args) == 2 {
		origin, err := p.name(args[1])
		if err != nil {
			return &fault{args[1], "bad origin name"}
		}
		p.scope.origin = origin
	}
	err := p.readFile(p.locate(unquote(args[0]), from))
	if errors.Is(err, errExpansion) {
		return &fault{args[0], errExpansion.Error()}
	}
	if _, isPlaced := errors.AsType[*files.LineError](err); err != nil && !isPlaced {
		return &fault{args[0], "failed to open " + err.Error()}
	}
	return err
}

// locate looks for an included file beside the one that names it. Other servers start from a folder
// in their configuration, which is most often that of the zone's own file or the one above it.
func (p *parser) locate(path, from string) string {
	places := []string{path}
	if !filepath.IsAbs(path) {
		top := filepath.Dir(p.topFile)
		places = []string{filepath.Join(filepath.Dir(from), path), filepath.Join(top, path)}
		if filepath.Base(path) != path {
			places = append(places, filepath.Join(top, "..", path))
		}
	}
	for _, place := range slices.Compact(places) {
		p.reader.Track(place)
		if _, err := os.Stat(place); err == nil {
			return place
		}
	}
	return filepath.Clean(places[0])
}
